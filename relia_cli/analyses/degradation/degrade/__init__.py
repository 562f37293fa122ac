"""relia degrade."""
