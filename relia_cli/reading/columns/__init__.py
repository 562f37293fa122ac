"""Cells to typed columns: roles, numbers, dates, statuses, units and filters."""
