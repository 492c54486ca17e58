"""Scan lines: the cells of a circle or a geometry, row by row, for both grids. Nothing here is public."""
