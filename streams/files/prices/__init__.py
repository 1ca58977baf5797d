"""From a table of prices to ticks in time order."""
