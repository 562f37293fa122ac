"""Burst pressure of a corroded pipe: P0 (1 − a r)/(1 − a r/M), with r = depth/wall and z = length²/(diameter wall).

The models are ASME B31G, its modification by Kiefner and Vieth, and DNV-RP-F101 without its safety factors.
"""

from typing import Any, Literal

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.pipeline.data import Defects
from relia_cli.errors import require_choice
from relia_cli.frozen import Value

B31G_JUMP = 20.0
DEEPEST_PERCENT = 80  # the models were not tested on deeper defects
_TEN_KSI = 68.95


class GrowingError(Value):
    """True over predicted pressure is exp(b0 + b1 w + (s0 + s1 w) u), for a normal u and w = a r (1 − 1/M)."""

    b0: float
    b1: float
    s0: float
    s1: float

    def at(self, u: Floats, severity: Floats) -> tuple[Floats, Floats, Floats]:
        """The ratio, and its derivatives by u and by w."""
        scatter = self.s0 + self.s1 * severity
        ratio = np.exp(self.b0 + self.b1 * severity + scatter * u)
        return ratio, ratio * scatter, ratio * (self.b1 + self.s1 * u)


# Our fits, by maximum likelihood, to 93 of the full-scale tests that Cai and others (2022) compiled.
MODEL_ERRORS = {
    "modified-b31g": GrowingError(0.107, 0.0, 0.053, 0.474),
    "b31g": GrowingError(0.117, 0.551, 0.039, 0.416),
    "dnv": GrowingError(-0.042, 0.538, 0.057, 0.353),
}


class BurstModel(Value):
    """`flow_factor` makes the flow stress of either B31G that multiple of the yield strength.

    `long` holds the original B31G to one side of its jump at z = 20.
    """

    name: Literal["modified-b31g", "b31g", "dnv"] = "modified-b31g"
    flow_factor: float | None = None
    long: bool | None = None

    def __post_init__(self) -> None:
        require_choice("burst model", self.name, ("modified-b31g", "b31g", "dnv"))

    def intact(self, diameter: Floats, wall: Floats, strength: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """P0, and its derivatives by diameter, wall and strength."""
        factor = self.flow_factor or (1.1 if self.name == "b31g" else 1.0)
        allowance = _TEN_KSI if self.name == "modified-b31g" and self.flow_factor is None else 0.0
        span = diameter - wall if self.name == "dnv" else diameter
        pressure = 2 * (factor * strength + allowance) * wall / span
        return pressure, -pressure / span, pressure * diameter / (span * wall), 2 * factor * wall / span

    def shape(self, z: Floats) -> tuple[Any, Floats, Floats]:
        """The area factor a, the inverse of the bulging factor M, and that inverse's derivative by z."""
        if self.name == "modified-b31g":
            short = np.minimum(z, 50.0)
            rise = 0.003375 * short
            inverse = 1 / np.sqrt(1 + (0.6275 - rise) * short)
            slope = (rise - 0.31375) * inverse
            if (linear := z > 50).any():
                inverse, slope = np.where(linear, 1 / (3.3 + 0.032 * z), inverse), np.where(linear, -0.032, slope)
            return 0.85, inverse, slope * inverse * inverse
        weight = 0.31 if self.name == "dnv" else 0.8
        inverse = 1 / np.sqrt(1 + weight * z)
        slope = -0.5 * weight * inverse * inverse * inverse
        if self.name == "dnv":
            return 1.0, inverse, slope
        long = z > B31G_JUMP if self.long is None else self.long
        return np.where(long, 1.0, 2 / 3), np.where(long, 0.0, inverse), np.where(long, 0.0, slope)


def burst_pressure(defects: Defects, model: BurstModel) -> Floats:
    """From nominal values and reported sizes."""
    intact = model.intact(defects.diameter, defects.wall, defects.strength)[0]
    area, inverse_bulge, _ = model.shape(defects.length**2 / (defects.diameter * defects.wall))
    lost = area * defects.depth / defects.wall
    return intact * (1 - lost) / np.maximum(1 - lost * inverse_bulge, 1e-300)
