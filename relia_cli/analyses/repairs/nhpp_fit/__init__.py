"""relia nhpp-fit."""
