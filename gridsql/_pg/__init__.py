"""What any framework needs of PostgreSQL, as SQL text. It imports no framework."""
