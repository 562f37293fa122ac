"""Pieces of report that at least two families of analyses use."""
