"""relia in Python: a function for each analysis, and the result that it gives."""
