"""Runs an analysis: read, filter, split by part, analyse, check, gather."""
