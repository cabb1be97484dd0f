"""Each kind of table file, as grids of cells."""
