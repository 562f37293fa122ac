"""relia life-fit."""
