"""relia srgm-compare."""
