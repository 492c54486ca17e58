"""`python -m gridsql` is the `gridsql` command."""

from gridsql.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
