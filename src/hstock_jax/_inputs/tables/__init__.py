"""The one table reader: file, to grid of cells, to located table, to typed columns."""
