"""Vendors' listings as delivered, each with its own headers: their defects, girth welds and repairs, run by run."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from relia_cli.core.pipeline.matching import Run
from relia_cli.errors import InputError, listing, quoted
from relia_cli.frozen import Frozen
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.columns.roles import Column, Role, find_columns, missing_column, names_a_column
from relia_cli.reading.columns.table import Table
from relia_cli.reading.columns.units import looks_like_quantity
from relia_cli.reading.columns.where import Condition
from relia_cli.reading.domains.defect_columns import box_roles, kept_role, passes, tested_role
from relia_cli.reading.domains.inspections import ListingReader, is_typed_run
from relia_cli.reading.domains.landmarks import Features, Landmarks, Sites, warn_of_repair_comments
from relia_cli.reading.formats.layout import Header
from relia_cli.reading.formats.records import normalised

_NEEDED = ("distance", "depth", "length", "wall", "diameter")


class Inspection(Frozen):
    """`kept` holds those of the columns asked for that the file has, as text."""

    run: Run
    ids: Any
    kept: dict[str, Any]
    sites: Sites


def is_value(role: str, text: str) -> bool:
    """Whether what was typed after a role's flag is a value, and not a header."""
    return is_typed_run(text) if role == "run" else role in ("wall", "diameter") and looks_like_quantity(text)


@dataclass(eq=False)
class RunsReader(Reader[list[Inspection]]):
    """For one file. `named` holds all that was typed after each role's flag, for this file or for another.

    `choose` settles which of those headers this file has.
    """

    named: Mapping[str, Sequence[str]]
    units: Mapping[str, str]
    conditions: Sequence[Condition]
    landmarks: Landmarks
    keep: Sequence[str]
    drop_missing: bool
    headers: set[str] = field(default_factory=set)
    given: dict[str, str | None] = field(default_factory=dict)

    @property
    def _defects(self) -> ListingReader:
        boxes = box_roles(self.given.get("clock"), self.given.get("width"))
        return ListingReader(self.given, _NEEDED, units=self.units, drop_missing=self.drop_missing, further=boxes)

    def roles(self) -> list[Role]:
        """Only to find the header line by, since no one of them must be there."""
        typed = [text for role, texts in self.named.items() for text in texts if not is_value(role, text)]
        names = "|".join(re.escape(normalised(text)) for text in [*typed, "feature"])
        return [*self._defects.roles(), Role("any", None, automatic=names)]

    def choose(self, header: Header, found: dict[str, Column]) -> dict[str, Column]:
        self.headers = set(map(normalised, header.names))
        self.given = {role: _own(role, texts, header) for role, texts in self.named.items()}
        found = self._defects.choose(header, found)
        roles = [Role("feature", self.given["feature"], "key", automatic=True, may_be_empty=True)]
        roles += [tested_role(condition) for condition in self.conditions if header.has(condition.column)]
        roles += [kept_role(name) for name in self.keep if header.has(name)]
        for role in roles:
            found |= find_columns(header, [role])
        for role in replace(self.landmarks, joint=self.given["joint"]).roles():
            if role.name == "joint" or role.given is None or header.has(role.given):
                found |= {name: replace(one, rivals=()) for name, one in find_columns(header, [role]).items()}
        if "feature" not in found:
            raise missing_column(
                header, "the kind of each row", "Name it with --feature; --weld names its girth welds."
            )
        if "run" not in found and "run" not in self._defects.constants:
            raise InputError("the inspection has no date. Give --run once for each file, as --run 2015 --run 2022.")
        return found

    def read(self, table: Table) -> list[Inspection]:
        has_depth = ~np.isnan(table.numbers("depth"))
        kept = has_depth.copy()
        for condition in self.conditions:
            if tested_role(condition).name in table:
                kept &= passes(table, condition, has_depth)
        if has_depth.any() and not kept.any():
            raise InputError("--where leaves no row with a depth. Loosen it.")
        found, years = self._defects.read(table.take(kept)), self._defects.runs(table)
        places, features = self._defects.places(table), Features.of(table)
        distance, is_weld = places.distance[table.file_rows], features.welds(self.landmarks.welds)[table.file_rows]
        sites, marked = self.landmarks.sites(found.table, places), self.landmarks.marked(found.table)
        warn_of_repair_comments(found.table)
        table.refuse(is_weld & (np.abs(distance) > 1e9), "distance", "is too large for a pipeline. Correct the cell.")
        if "run" in table:
            table.refuse(is_weld & np.isnan(years), "run", "is empty, but a girth weld needs its run. Fill it.")
        inspections = []
        for year in np.unique(found.defects.run):
            rows, own = np.flatnonzero(found.defects.run == year), (years == year) & ~np.isnan(distance)
            if (welds := np.unique(distance[own & is_weld])).size < 2:
                raise InputError(
                    "the run of {:.6g} has under two girth welds, by which runs are aligned. Name them with "
                    "--weld; column {} holds {}.",
                    year,
                    quoted(table.headers["feature"]),
                    listing(list(map(quoted, features.names))),
                )
            zones = self.landmarks.zones(table, places, places.run[found.table.file_rows[rows[0]]])
            clock, width = found.further["clock"][rows], found.further["width"][rows]
            run = Run(found.defects.take(rows), clock, width, welds, zones, marked[rows])
            texts = {name: cells[rows] for name, cells in found.kept().items()}
            inspections.append(Inspection(run, found.ids(rows), texts, sites.take(rows)))
        return inspections


def _own(role: str, typed: Sequence[str], header: Header) -> str | None:
    """The named header that this file has, or else the value that was given."""
    values = [text for text in typed if is_value(role, text) or not names_a_column(text)]
    present = list({normalised(text): text for text in typed if text not in values and header.has(text)}.values())
    if len(present) > 1:
        raise InputError(
            "--{} names both {} and {} of this file. Rename one.", role, quoted(present[0]), quoted(present[1])
        )
    if len(set(values)) > 1:
        raise InputError("--{} takes one value for all runs, not {}.", role, listing(values))
    return next(iter(present + values), None)
