"""Side tables, such as tiles, in models: how they are declared, made, dropped and reflected."""
