"""Installing the gridsql schema."""
