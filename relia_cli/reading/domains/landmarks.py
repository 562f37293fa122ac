"""The rows of a listing that are no defects, and what they say of those near them: walls, welds, joints and sleeves.

They are read from the whole file, since a filter that picks defects would remove them.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints
from relia_cli.core.pipeline.boxes import under_repairs
from relia_cli.core.pipeline.data import Defects
from relia_cli.errors import quoted
from relia_cli.frozen import Frozen, Value
from relia_cli.messages import LineNumbers, Message, caution
from relia_cli.reading.columns.roles import Role
from relia_cli.reading.columns.table import Table
from relia_cli.reading.columns.units import DISTANCE, header_pattern, unit_ending
from relia_cli.reading.columns.where import Condition
from relia_cli.reading.domains.defect_columns import certainly_done, is_doubtful, tested_role
from relia_cli.reading.formats.records import normalised
from relia_cli.wording import plural

NONE = -1
_WELDS = ("girthweld", "weld", "gw")
_LONGEST_REPAIR, _LONGEST_JOINT = 30.0, 200.0  # m


class Features(Frozen):
    """The kind of each row."""

    names: list[str]
    codes: Any

    @classmethod
    def of(cls, table: Table) -> "Features":
        """For every row of the file."""
        if "feature" not in table:
            return cls([""], np.zeros(table.whole_file.lines.size, np.intp))
        codes, texts = table.whole_file.fields["feature"].cells.coded
        return cls([text.strip() for text in texts], codes)

    def welds(self, also: Sequence[str] = ()) -> Bools:
        named = set(map(normalised, also))
        marks = [re.sub(r"[\W\d_]", "", name).casefold() in _WELDS or normalised(name) in named for name in self.names]
        return np.array(marks)[self.codes]

    def marking(self, text: str, word: str) -> Bools:
        """The features that contain the text, and the word apart from it: a bend is no end."""
        text, pattern = text.casefold(), rf"(?<![a-z]){word}s?(?![a-z])"
        names = map(str.casefold, self.names)
        marks = [text in name and bool(re.search(pattern, name.replace(text, " "))) for name in names]
        return np.array(marks)[self.codes]


class Places(Frozen):
    """Every row of the file: its run, and its distance in m."""

    run: Floats
    distance: Floats

    def nearest_upstream(self, among: Bools, rows: Ints) -> Ints:
        """For each of `rows`, the last row `among` some that is in its run and not beyond it."""
        found = np.full(rows.size, NONE)
        for run in np.unique(self.run[rows]):
            marks = np.flatnonzero(among & (self.run == run) & ~np.isnan(self.distance))
            marks = marks[np.argsort(self.distance[marks], kind="stable")]
            own = (self.run[rows] == run) & ~np.isnan(self.distance[rows])
            found[own] = np.append(NONE, marks)[
                np.searchsorted(self.distance[marks], self.distance[rows[own]], "right")
            ]
        return found


def with_upstream_walls(table: Table, places: Places) -> Table:
    """Many vendors give the wall only on the weld at which a joint begins."""
    walls, whole = table.numbers("wall").copy(), table.whole_file
    empty, listed = np.isnan(walls), whole.numbers("wall")
    source = places.nearest_upstream(~np.isnan(listed) & np.isnan(whole.numbers("depth")), table.file_rows[empty])
    walls[empty] = np.where(source == NONE, np.nan, listed[source])
    return table.with_column("wall", replace(table.column("wall"), values=walls))


def warn_of_missing_depths(table: Table, has_depth: Bools) -> None:
    """A row with a length, or of the same kind as the defects, may be one that the tool could not size."""
    features = Features.of(table)
    kinds = features.codes[table.file_rows]
    suspect = np.isin(kinds, [kind for kind in np.unique(kinds[has_depth]) if features.names[kind]])
    if "length" in table:
        suspect |= (table.numbers("length") > 0) & ~features.welds()[table.file_rows]
    if (suspect := suspect & ~has_depth).any():
        table.warnings.append(
            caution(
                "defects-without-depth",
                "{} with a length or a defect's feature but no depth cannot be assessed, and may be the worst ({}).",
                plural(int(suspect.sum()), "row"),
                LineNumbers.of(*table.lines[suspect]),
                advice="Fill in the depth, or leave out what is no metal loss with --where.",
            )
        )


class Sites(Frozen):
    """How to find each defect: its joint's name or None, and the distance in m of the weld upstream or NaN."""

    joint: Any
    upstream_weld: Floats

    def take(self, rows: Any) -> "Sites":
        return Sites(self.joint[rows], self.upstream_weld[rows])


class Landmarks(Value):
    """What was typed after --joint, --weld, --repair and --repaired."""

    joint: str | None = None
    welds: Sequence[str] = ()
    repairs: Sequence[str] = ()
    repaired: Condition | None = None

    def roles(self) -> list[Role]:
        roles = [
            Role("joint", self.joint, "key", automatic=True),
            Role("upstream_weld", None, automatic=header_pattern("upstream[ _]weld", DISTANCE)),
            Role("comment", None, "key", automatic=r".*(?:comment|remark).*|notes?")
            if self.repaired is None
            else replace(tested_role(self.repaired), flag="--repaired"),
        ]
        return [replace(role, may_be_empty=True) for role in roles]

    def sites(self, table: Table, places: Places) -> Sites:
        rows = table.file_rows
        weld = places.nearest_upstream(Features.of(table).welds(self.welds), rows)
        upstream, joint = np.where(weld == NONE, np.nan, places.distance[weld]), np.full(rows.size, None, object)
        if "upstream_weld" in table and (unit := unit_ending(table.headers["upstream_weld"]) or "") in DISTANCE:
            listed = table.numbers("upstream_weld") * DISTANCE[unit]
            # Some vendors give this header to the distance from the weld, which is no place on the line.
            fits = np.abs(places.distance[rows] - listed - _LONGEST_JOINT / 2) <= _LONGEST_JOINT / 2 + 1e-6
            if fits.sum() > np.isfinite(listed).sum() / 2:
                upstream = np.where(np.isnan(upstream) & fits, listed, upstream)
        if "joint" in table:
            codes, texts = table.whole_file.fields["joint"].cells.coded
            names = np.array([*(text.strip() or None for text in texts), None], object)
            is_named = np.array([name is not None for name in names])[codes[rows]]
            joint = names[np.where(is_named, codes[rows], np.where(weld == NONE, NONE, codes[weld]))]
        return Sites(joint, upstream)

    def zones(self, table: Table, places: Places, run: float) -> Floats:
        """A row of start and end for each repair of the run."""
        features, own = Features.of(table), (places.run == run) & ~np.isnan(places.distance)
        found = [zone for text in self.repairs for zone in _zones(features, text, places.distance, own, table.warnings)]
        return np.array(found).reshape(-1, 2)

    def marked(self, table: Table) -> Bools:
        """The defects that the listing calls repaired, by --repaired or by a 1 in a column `repaired`."""
        marked = flagged_repaired(table)
        if self.repaired is not None and tested_role(self.repaired).name in table:
            marked |= certainly_done(table, self.repaired, "--repaired")
        return marked

    def repaired_defects(self, table: Table, places: Places, defects: Defects) -> Bools:
        """Those of one run that are marked, or wholly under a repair."""
        zones, start = self.zones(table, places, places.run[table.file_rows[0]]), 1000 * defects.distance
        if self.repairs and not zones.size:
            named = " or ".join(self.repairs)
            table.warnings.append(caution("idle-option", "--repair: no start and end features have {}.", named))
        repaired = self.marked(table) | under_repairs(zones, start, start + defects.length)
        warn_of_repair_comments(table.take(~repaired))
        return repaired


def flagged_repaired(table: Table) -> Bools:
    """The rows with a 1 in a column `repaired`, as ili-match writes it."""
    if "repaired" not in table:
        return np.zeros(len(table), bool)
    return np.isin(np.array(table.keys("repaired"), object), ["1", "1.0"])


def warn_of_repair_comments(table: Table) -> None:
    if "comment" not in table:
        return
    if count := sum("repaired" in text.casefold() and not is_doubtful(text) for text in table.keys("comment")):
        table.warnings.append(
            caution(
                "repair-comments",
                "column {} calls {} repaired, but words clear none unless --repaired says so.",
                quoted(table.headers["comment"]),
                plural(count, "defect"),
                advice="If they are, give --repaired 'COLUMN~repaired'.",
            )
        )


def _zones(
    features: Features, text: str, distance: Floats, own: Bools, warnings: list[Message]
) -> Iterator[tuple[float, float]]:
    """Each end closes the last start before it, so that a lost marker cannot make a long stretch look repaired."""
    starts, ends = features.marking(text, "start") & own, features.marking(text, "end") & own
    rows = np.flatnonzero(starts | ends)
    opened: list[float] = []
    alone = 0
    for row in rows[np.argsort(distance[rows], kind="stable")]:
        if starts[row]:
            opened.append(distance[row])
        elif not opened:
            alone += 1
        else:
            if distance[row] - opened[-1] > _LONGEST_REPAIR:
                warnings.append(
                    caution(
                        "long-repair",
                        "one {} runs from {:,.0f} to {:,.0f} m. Check its markers.",
                        text,
                        opened[-1],
                        distance[row],
                    )
                )
            yield opened.pop(), distance[row]
    if alone or opened:
        warnings.append(
            caution(
                "unpaired-markers",
                "--repair {}: markers that lack their start or end were not used ({}).",
                text,
                alone + len(opened),
            )
        )
