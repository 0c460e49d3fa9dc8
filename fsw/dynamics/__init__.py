"""The flight side's own model of motion, which navigation and guidance share."""
