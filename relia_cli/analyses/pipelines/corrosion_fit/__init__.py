"""relia corrosion-fit."""
