"""Wear that is measured: from readings to lives."""
