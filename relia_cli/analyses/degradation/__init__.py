"""Wear that is measured, tests at high stress, and stress against strength."""
