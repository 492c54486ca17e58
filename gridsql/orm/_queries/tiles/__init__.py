"""The joins that tiles serve."""
