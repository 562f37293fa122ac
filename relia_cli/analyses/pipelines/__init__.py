"""Corroding pipelines."""
