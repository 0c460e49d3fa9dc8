"""The figures of `groundsim daily`."""
