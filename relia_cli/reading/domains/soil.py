"""A soil survey, and its values at each defect."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from relia_cli.core.arrays import Floats, sum_by
from relia_cli.errors import InputError, quoted
from relia_cli.frozen import Frozen, Value
from relia_cli.messages import Message, caution
from relia_cli.reading.columns.reader import Reader, read_table
from relia_cli.reading.columns.roles import Column, Role, missing_column
from relia_cli.reading.columns.table import Table
from relia_cli.reading.columns.units import DISTANCE, column_unit, header_pattern
from relia_cli.reading.formats.layout import Header
from relia_cli.reading.formats.records import normalised
from relia_cli.reading.formats.source import Dialect, Input, Source


class Profile(Frozen):
    """One property along the line, at distinct ascending distances in m."""

    header: str
    distance: Floats
    value: Floats


class Survey(Frozen):
    """The profiles, by the role of the covariate that each supplies."""

    profiles: dict[str, Profile]
    warnings: list[Message]

    def joined(self, table: Table, distance: Floats) -> Table:
        """The table with each profile as a further column, interpolated linearly. Beyond an end, the end's value."""
        table.warnings.extend(self.warnings)
        for role, profile in self.profiles.items():
            table = table.with_numbers(role, profile.header, np.interp(distance, profile.distance, profile.value))
            first, last = profile.distance[[0, -1]]
            if outside := int(((distance < first - 1e-6) | (distance > last + 1e-6)).sum()):
                warning = caution(
                    "outside-the-survey",
                    "{:,} of {:,} defects lie outside the soil survey ({:g} m to {:g} m), and take the "
                    "values at its nearer end.",
                    outside,
                    distance.size,
                    first,
                    last,
                )
                table.warnings.extend({warning} - set(table.warnings))
        return table


def by_header(role: Role) -> Role:
    """A covariate's role, such that a file may lack the column and the column may have gaps."""
    return replace(role, given=None, automatic=re.escape(normalised(role.given or "")), may_be_empty=True)


class _SurveyReader(Value, Reader[Survey]):
    distance: str | None
    covariates: Sequence[Role]
    units: Mapping[str, str]

    def roles(self) -> list[Role]:
        distance = Role("soil-distance", self.distance, automatic=header_pattern("distance", DISTANCE))
        return [distance, *map(by_header, self.covariates)]

    def choose(self, header: Header, found: dict[str, Column]) -> dict[str, Column]:
        if "soil-distance" not in found:
            raise missing_column(header, "the distance", "Name it with --soil-distance.")
        return found

    def read(self, table: Table) -> Survey:
        unit = column_unit(
            "soil-distance", table.headers["soil-distance"], DISTANCE, self.units, table.unit("soil-distance")
        )
        distance = table.numbers("soil-distance") * DISTANCE[unit]
        if np.unique(distance).size < distance.size:
            table.warnings.append(caution("repeated-distances", "several rows share a distance; their mean is used."))
        profiles = {}
        for role in (role.name for role in self.covariates if role.name in table):
            header = table.headers[role]
            if table.kind(role) == "label":
                raise InputError(
                    "column {} holds levels, which cannot be interpolated. Put it in the listing.", quoted(header)
                )
            known = ~np.isnan(table.numbers(role))
            if not known.any():
                raise InputError("column {} is empty. Fill it, or leave the covariate out.", quoted(header))
            if not known.all():
                table.warnings.append(
                    caution(
                        "cells-interpolated",
                        "{:,} empty cells of {} are interpolated across.",
                        (~known).sum(),
                        quoted(header),
                    )
                )
            places, place = np.unique(distance[known], return_inverse=True)
            profiles[role] = Profile(header, places, sum_by(place, table.numbers(role)[known]) / np.bincount(place))
        if not profiles:
            table.warnings.append(caution("idle-option", "it supplies no covariate, so it has no effect."))
        return Survey(profiles, table.source.warned("--soil", table.warnings))


def read_survey(
    given: Input, distance: str | None, covariates: Sequence[Role], units: Mapping[str, str], dialect: Dialect
) -> Survey:
    """The profiles of those `covariates` that the survey has."""
    reader = _SurveyReader(distance, covariates, units)
    source = Source.of(given)
    with source.named_in_errors("--soil"):
        return reader.read(read_table(source, reader, dialect))
