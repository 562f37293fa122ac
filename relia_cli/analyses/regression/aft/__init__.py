"""relia aft."""
