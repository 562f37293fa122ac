"""relia pipe-assess."""
