"""Numerical tools that every family of methods shares."""
