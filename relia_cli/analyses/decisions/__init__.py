"""Warranties and test plans."""
