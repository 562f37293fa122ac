"""relia cox."""
