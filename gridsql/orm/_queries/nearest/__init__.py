"""The k nearest rows, from a B-tree."""
