"""relia ili-match."""
