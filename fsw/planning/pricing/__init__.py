"""What would this cost? The flight side's plans, flown on its own model with no simulation."""
