"""The options of spares, and where its units in service come from."""

from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from relia_cli.analyses.common.life_tables import Dist, Shape
from relia_cli.core.labels import Labels
from relia_cli.errors import InputError, listing
from relia_cli.messages import Message, caution
from relia_cli.options.common import ForecastMethod, PartOptions, Seed
from relia_cli.options.declare import FILE, LEVEL, POSITIVE, Rule, flag, texts
from relia_cli.options.population import FleetLifetimes
from relia_cli.reading.columns.reader import Reader, read_table
from relia_cli.reading.columns.roles import Role, by_roles
from relia_cli.reading.columns.table import Table
from relia_cli.reading.domains.in_service import InService, InServiceReader, LivesOrMtbfs
from relia_cli.reading.domains.saved_life import SavedLife, read_life_fit
from relia_cli.reading.formats.source import Input, Source

NO_UNITS = InService(np.zeros(0), np.zeros(0))
_KIND_OF_PART = Role("group", None, "label", automatic=r"part([_ ]?(number|no|type))?|sku", may_be_empty=True)
_OF_LIFETIMES = (
    "data", "dist", "shape", "population", "entry", "start_date", "end_date", "as_of", "since", "lower", "upper",
    "truncate_right", "last_row",
)  # fmt: skip


def _parts(table: Table) -> dict[tuple[str, ...], Any]:
    """The rows of each part of --by, by its labels."""
    if not table.by:
        return {(): slice(None)}
    keys = [table.labels(role) for role in table.by]
    return {tuple(key.names[key.codes[rows[0]]] for key in keys): rows for rows in Labels.crossed(keys).split()}


class SparesOptions(FleetLifetimes, PartOptions):
    horizon: Annotated[
        float | None,
        flag("--horizon", metavar="SPAN", help="The time that the stock must last; with resupply, the lead time."),
        POSITIVE,
    ] = None
    service_level: Annotated[
        float, flag("--service-level", metavar="P", help="The chance that the stock is enough: 0.95 or 95%."), LEVEL
    ] = 0.95
    in_service: Annotated[
        Input | None,
        flag("--in-service", metavar=FILE, help="The units in service (time, count), in place of the survivors."),
    ] = None
    new: Annotated[
        int,
        flag("--new", metavar="N", help="Further units of age 0, such as the replacements of failed ones."),
        Rule(lambda units: 0 <= units <= 1e12, "from 0 to 1e12"),
    ] = 0
    dist: Dist = None
    shape: Shape = None
    fit: Annotated[
        Input | None,
        flag("--fit", metavar=FILE, help="A JSON result of life-fit, in place of lifetimes; - for standard input."),
    ] = None
    forecast_method: ForecastMethod = "auto"
    seed: Seed = 0

    def check(self) -> None:
        if self.horizon is None:
            raise InputError("give --horizon, the time that the stock must last, in the unit of the lives.")
        if self.service_level > 0.999:
            raise InputError("--service-level can be at most 0.999: the simulation cannot tell rarer shortages apart.")
        if self.shape is not None and self.dist not in (None, "weibull"):
            raise InputError("--shape is the Weibull's, and does not go with --dist {}. Leave one out.", self.dist)
        if self.fit is None:
            return
        if clash := [option.spelling for option in self.changed() if option.name in _OF_LIFETIMES]:
            raise InputError(
                "--fit and {} do not go together. With --fit, list the units in --in-service or give --new.", clash[0]
            )
        if self.in_service is None and (not self.new or self.by or self.where):
            raise InputError("--fit needs the units in service: list their ages in --in-service, or give --new alone.")

    @property
    def reads_standard_input(self) -> bool:
        return self.data is None and self.fit is None

    @cached_property
    def saved(self) -> SavedLife | None:
        return None if self.fit is None else read_life_fit(self.fit)

    def _list_reader(self) -> InServiceReader:
        roles = {role.name: role for role in self.lifetime_roles()}
        return InServiceReader(roles["time"], roles["count"], roles["event"], self.fit is None)

    @cached_property
    def _listed(self) -> tuple[dict[tuple[str, ...], InService], list[Message]]:
        """The units of --in-service beside a file of lifetimes, by part; and the warnings about that list."""
        if self.in_service is None or self.fit is not None:
            return {}, []
        source, reader = Source.of(self.in_service), self._list_reader()
        by = by_roles(self.by)
        with source.named_in_errors("--in-service"):
            dialect = self.dialect.for_side_file()
            table = read_table(source, reader, dialect, texts(self.where), self.drop_missing, by, lenient=True)
            parts = {labels: reader.read(table.take(rows)) for labels, rows in _parts(table).items()}
        return parts, table.source.warned("in --in-service", table.warnings)

    def listed_for(self, part: Table) -> InService:
        return self._listed[0].get(tuple(part.labels(role).names[0] for role in part.by), NO_UNITS)

    def reader(self) -> Reader[Any] | None:
        if self.fit is None:
            return LivesOrMtbfs(self.lifetime_reader(_KIND_OF_PART))
        return None if self.in_service is None else self._list_reader()

    def table(self, reader: Reader[Any], by: Sequence[Role]) -> Table:
        if self.fit is not None:
            with Source.of(self.in_service).named_in_errors("--in-service"):
                return read_table(self.in_service, reader, self.dialect, texts(self.where), self.drop_missing, by)
        table, (listed, warnings) = super().table(reader, by), self._listed
        table.warnings.extend(warnings)
        if listed and (strays := sorted(listed.keys() - _parts(table).keys())):
            names = listing([", ".join(labels) for labels in strays])
            table.warnings.append(
                caution(
                    "parts-without-lives",
                    "these parts of --in-service have no lifetimes, and so get no stock: {}.",
                    names,
                )
            )
        return table
