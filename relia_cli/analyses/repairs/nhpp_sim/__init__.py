"""relia nhpp-sim."""
