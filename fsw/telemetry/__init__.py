"""What the flight side sends: its outbox and its housekeeping telemetry."""
