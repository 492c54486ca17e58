"""Cells and shapes in statements. `gridsql._pg.predicates` writes their SQL."""
