"""Flags, the run loop and the pieces of report that several commands use."""
