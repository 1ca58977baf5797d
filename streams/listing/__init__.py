"""The list machine: journal records in, series events out. It has no clock and does no I/O."""
