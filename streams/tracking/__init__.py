"""The track machine: ticks in, each session's prices out. It has no clock and does no I/O."""
