"""One reader for each format. `opening.open_source` picks it, and each gives a `Source` of rows."""
