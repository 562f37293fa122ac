"""relia look."""
