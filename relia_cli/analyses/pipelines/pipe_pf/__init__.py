"""relia pipe-pf."""
