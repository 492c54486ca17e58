"""Checks the rows of a `Source`, and finds each one's point or shape in WGS 84 degrees."""
