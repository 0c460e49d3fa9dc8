"""When a spacecraft comes down, whether that meets the rules, and which disposal would."""
