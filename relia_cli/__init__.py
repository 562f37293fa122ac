"""Reliability analysis from the command line. `relia_cli.core` is the same mathematics as a library."""

__version__ = "0.1.0"
