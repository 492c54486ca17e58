"""Loads a file into a table, and selects a table's rows for a file."""
