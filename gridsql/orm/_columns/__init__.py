"""Cell columns in models and tables: their types, indexes and checks, and how they are reflected."""
