"""The flags that join a file of failures to a fleet list."""

from dataclasses import dataclass
from typing import Annotated

from relia_cli.errors import InputError
from relia_cli.options.common import column
from relia_cli.options.lifetimes import LifetimeFlags
from relia_cli.reading.columns.roles import names_a_column
from relia_cli.reading.domains.population import Population

PopulationFile = Annotated[
    str | None, column("--population", "A list of all units; every row of the main file is then a failure.", "FILE")
]


PopulationUnit = Annotated[
    str | None, column("--population-unit", "The population's header for --unit, if it differs.")
]


@dataclass(frozen=True)
class PopulationFlags:
    population: PopulationFile = None
    population_unit: PopulationUnit = None

    def join(self, columns: LifetimeFlags) -> Population | None:
        if self.population is not None:
            if columns.last_row:
                raise InputError("--last-row and --population do not go together. Leave one out.")
            return Population(
                self.population, columns.unit, columns.as_of, columns.time_unit, columns.since, self.population_unit
            )
        if self.population_unit is not None or (names_a_column(columns.unit) and not columns.last_row):
            raise InputError(
                "--unit is for --population or --last-row. For repeated failures of one system, use nhpp-fit."
            )
        return None
