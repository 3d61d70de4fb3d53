"""The command line. Each command turns its arguments into calls of the library."""

from geoeq.cli.app import main

__all__ = ["main"]
