"""Close approaches between spacecraft."""
