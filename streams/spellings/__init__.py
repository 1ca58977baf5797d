"""Dates, zones and numbers as people write them, in a message or in a cell."""
