"""Text, numbers, times and grids of cells, however people save them."""
