"""The ground side: truth, sensors and thrusters, and the tools that fly and judge a scenario."""
