"""The listing rules."""
