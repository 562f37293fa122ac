"""Bytes to cells: text, workbooks, Parquet and data frames."""
