"""The `gridsql` command. Each command imports what is heavy inside its function, so that start-up stays quick."""

from gridsql.cli.app import main

__all__ = ["main"]
