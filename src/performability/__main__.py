"""`python -m performability` is the command `performability`."""

from performability.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
