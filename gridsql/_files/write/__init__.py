"""Writes rows and cells to a file, whole or not at all."""
