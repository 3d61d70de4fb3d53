"""The published algorithms, one a module."""
