"""Which strikes a price asks for: grids, ladders and the breach."""
