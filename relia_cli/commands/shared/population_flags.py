"""The flags that join a file of failures to a fleet list."""

from dataclasses import dataclass
from typing import Annotated

from relia_cli.commands.shared.options import column
from relia_cli.errors import InputError
from relia_cli.reading.population import Population

PopulationFile = Annotated[
    str | None, column("--population", "A list of all units; every row of the main file is then a failure.", "FILE")
]


@dataclass(frozen=True)
class PopulationFlags:
    population: PopulationFile = None
    unit: Annotated[str | None, column("--unit", "With --population, the unit's name in both files.")] = None

    def join(self, as_of: str | None, time_unit: str) -> Population | None:
        if self.population is None and self.unit not in (None, "none"):
            raise InputError("--unit is for --population. For repeated failures of one system, use nhpp-fit.")
        return None if self.population is None else Population(self.population, self.unit, as_of, time_unit)
