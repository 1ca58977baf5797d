"""The track and list state machines: synchronous, with no clock and no I/O."""
