"""A message becomes ticks: the mapping of fields, and a decoder for each format."""
