"""gridsql beside PostGIS, h3-pg and h3-py. docs/performance.md gives the method and the results."""
