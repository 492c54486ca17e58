"""Reads and writes users' files for the command line. Nothing here is public."""
