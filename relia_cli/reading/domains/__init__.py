"""Columns to the core's data: lifetimes, histories, charts, inspections and saved fits."""
