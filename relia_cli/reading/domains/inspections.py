"""An in-line inspection listing: one row for each defect in each run, among rows for welds and valves."""

from collections.abc import Mapping, Sequence
from dataclasses import field, replace
from typing import Any

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints
from relia_cli.core.labels import Labels
from relia_cli.core.pipeline.data import Defects
from relia_cli.core.pipeline.days import DAYS_A_YEAR
from relia_cli.core.pipeline.effective_area import Profile
from relia_cli.errors import InputError, NoEstimate, quoted
from relia_cli.frozen import Frozen, Value
from relia_cli.messages import LineNumbers, Message, caution
from relia_cli.reading.columns.dates import typed_date
from relia_cli.reading.columns.measures import without_unit
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.columns.roles import Column, Role, check_rivals, find_columns, missing_column
from relia_cli.reading.columns.table import Table
from relia_cli.reading.columns.units import (
    DEPTH,
    DISTANCE,
    PERCENT,
    SIZE,
    STRESS,
    Units,
    column_unit,
    header_pattern,
    looks_like_quantity,
    typed_measure,
)
from relia_cli.reading.columns.where import Condition
from relia_cli.reading.domains.defect_columns import RATES, clock_degrees, kept_role, millimetres, passes, tested_role
from relia_cli.reading.domains.landmarks import (
    Landmarks,
    Places,
    Sites,
    flagged_repaired,
    warn_of_missing_depths,
    with_upstream_walls,
)
from relia_cli.reading.domains.profiles import gathered
from relia_cli.reading.domains.soil import Survey, by_header
from relia_cli.reading.formats.layout import Header
from relia_cli.reading.formats.records import normalised

MEASURES: dict[str, Units] = {"distance": DISTANCE, "depth": DEPTH, "length": SIZE, "wall": SIZE, "diameter": SIZE}
MEASURES |= dict.fromkeys(("smys", "smts", "mop"), STRESS)
_MAY_BE_CONSTANT = ("wall", "diameter", "smys", "smts", "mop")
_SAME_RUN_YEARS = 0.25
MATCH_WARNINGS, BETWEEN_WARNINGS = "match_warnings", " | "
_IF_CLEAR = ("feature", "joint", "comment", "upstream_weld", "listed_clock")  # two such columns are no error


class Listing(Frozen):
    """The defects, and the table whose rows they are, with the survey's columns joined to it."""

    defects: Defects
    table: Table
    skipped: int  # rows without a depth
    earlier: int  # defects of earlier runs, when only the latest is read
    has_run: bool
    further: dict[str, Floats] = field(default_factory=dict)  # clock, width, rates and seam, where asked for
    positions: Ints | None = None  # each defect's number, if some were left out after they were numbered
    repaired: int = 0  # how many those were
    sites: Sites | None = None
    profiles: Sequence[Profile] = ()

    @property
    def lines(self) -> Ints:
        return self.table.lines

    @property
    def has_length(self) -> bool:
        return "length" in self.table

    def ids(self, rows: Ints | None = None) -> Any:
        """The names of the defects, or of those in `rows`; where there is none, the position among them."""
        positions: Ints = np.arange(1, 1 + (len(self.defects) if rows is None else rows.size))
        positions = positions if self.positions is None else self.positions
        if "id" not in self.table:
            return positions
        names = self.table.labels("id").texts()[slice(None) if rows is None else rows]
        names[names == ""] = [f"#{position}" for position in positions[names == ""]]
        return names

    def kept(self) -> dict[str, Any]:
        """The columns to pass on, as text."""
        roles = [role for role in self.table.headers if role.startswith("keep:")]
        return {role.removeprefix("keep:"): np.array(self.table.keys(role), object) for role in roles}


class ListingReader(Value, Reader[Listing]):
    """`given` holds what was typed after each role's flag. Only `needed` measures and `optional` ones are read."""

    given: Mapping[str, str | None]
    needed: Sequence[str]
    optional: Sequence[str] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    covariates: Sequence[Role] = ()
    survey: Survey | None = None
    latest_only: bool = False
    drop_missing: bool = False
    further: Sequence[Role] = ()
    seam: Condition | None = None
    landmarks: Landmarks | None = None  # to place each defect, and to leave out those that are repaired
    of_profiles: bool = False  # whether a row is one point of a defect

    @property
    def measures(self) -> dict[str, Units]:
        return MEASURES | {"distance": {**DISTANCE, "mm": 0.001, "in": 0.0254}} if self.of_profiles else MEASURES

    @property
    def constants(self) -> dict[str, float]:
        """The roles that were given a value in place of a column."""
        typed = {role: text for role in _MAY_BE_CONSTANT if looks_like_quantity(text := self.given.get(role) or "")}
        values = {role: typed_measure(text, f"--{role}", MEASURES[role]) for role, text in typed.items()}
        if is_typed_run(run := (self.given.get("run") or "").strip()):
            values["run"] = typed_run(run)
        return {role: value for role, value in values.items() if role in (*self.needed, *self.optional, "run")}

    def _own_roles(self) -> list[Role]:
        roles = [
            Role(name, self.given.get(name), automatic=header_pattern(name, self.measures[name]), vital=name == "depth")
            for name in (*self.needed, *self.optional)
        ]
        roles += [Role("id", self.given.get("id"), "label", automatic=True)]
        roles += [Role("run", self.given.get("run"), "number or date", automatic=True)]
        if self.given.get("run") is None:
            roles += [Role(name, None, "number or date", "--run", automatic=True) for name in ("year", "date")]
        # Welds and earlier runs have gaps, so empty cells are looked for only in the rows that are kept.
        return [replace(role, may_be_empty=True) for role in roles if role.name not in self.constants]

    def roles(self) -> list[Role]:
        return [*self._own_roles(), *self._further_roles(), *map(by_header, self.covariates)]

    def _further_roles(self) -> list[Role]:
        roles = [*self.further, *([replace(tested_role(self.seam), flag="--seam")] if self.seam else [])]
        if self.latest_only:
            optional = ("feature", MATCH_WARNINGS)
            roles += [Role(name, self.given.get(name), "key", automatic=True, may_be_empty=True) for name in optional]
        return roles + (self.landmarks.roles() if self.landmarks else [])

    def choose(self, header: Header, found: dict[str, Column]) -> dict[str, Column]:
        # Afresh, since a column that --by or --id has claimed keeps its role here.
        roles = self._own_roles()
        found = find_columns(header, [role for role in roles if role.name != "id"])
        found |= find_columns(header, [role for role in roles if role.name == "id"])
        runs = [found.pop(name) for name in ("run", "year", "date") if name in found]
        if runs:
            found["run"] = replace(runs[0], role=replace(runs[0].role, name="run"))
        found |= self._overridden(header)
        for further in self._further_roles():
            found |= find_columns(header, [further])
            if further.name == "clock" and "clock" not in found:
                raise missing_column(header, "the clock position", "Name it with --clock.")
            if further.name in RATES and further.name not in found:
                raise InputError("{} takes a column, or a value such as 0.1mm.", further.spelling)
        found |= {role: replace(found[role], rivals=()) for role in _IF_CLEAR if role in found}
        if self.landmarks and MATCH_WARNINGS in found:
            for name in filter(None, header.names[found[MATCH_WARNINGS].position + 1 :]):
                found |= find_columns(header, [kept_role(name)])
        if self.landmarks and (self.landmarks.welds or self.landmarks.repairs) and "feature" not in found:
            raise missing_column(header, "the kind of each row", "--weld and --repair need it: name it with --feature.")
        for role in self.needed:
            self._require(role, header, found)
        if "distance" in found and "distance" not in self.needed and not self._is_clear("distance", header, found):
            del found["distance"]  # it would only have been listed
        for role in (role for role in MEASURES if role in found):
            check_rivals(header, found[role])
            unit = self._unit(role, header, found[role])
            if unit in PERCENT:
                self._require("wall", header, found)
        for covariate in self.covariates:
            if self.survey is None or covariate.name not in self.survey.profiles:
                found |= find_columns(header, [by_header(covariate)])
                if covariate.name not in found:
                    remedy = "Give a survey that has it with --soil." if self.survey is None else "Nor has --soil."
                    raise missing_column(
                        header,
                        Message("{}, a covariate of {}", quoted(covariate.given or ""), covariate.spelling),
                        remedy,
                    )
            elif header.has(covariate.given or "") and (both := self._in_both(covariate)) not in self.survey.warnings:
                self.survey.warnings.append(both)
        return found

    def _overridden(self, header: Header) -> dict[str, Column]:
        """Warn of columns that a constant replaces. A column of runs is read, to make sure that there is only one."""
        for role in sorted(set(self.constants) & set(MEASURES)):
            if column := find_columns(header, [Role(role, None, automatic=header_pattern(role, self.measures[role]))]):
                name = quoted(header.names[column[role].position])
                header.warnings.append(
                    caution("column-overridden", "--{} {} is used in place of column {}.", role, self.given[role], name)
                )
        listed = Role("listed_run", None, "label", "--run", automatic="run|year", may_be_empty=True)
        found = find_columns(header, [listed]) if "run" in self.constants else {}
        return {role: replace(column, rivals=()) for role, column in found.items()}

    @staticmethod
    def _in_both(covariate: Role) -> Message:
        return caution(
            "column-overridden",
            "both the listing and --soil have {}; that of --soil is used.",
            quoted(covariate.given or ""),
        )

    def _require(self, role: str, header: Header, found: dict[str, Column]) -> None:
        if role not in found and role not in self.constants:
            constant = (
                f", or give a value with its unit ({', '.join(self.measures[role])})"
                if role in _MAY_BE_CONSTANT
                else ""
            )
            raise missing_column(header, f"the {role}", f"Name it with --{role}{constant}.")

    def _unit(self, role: str, header: Header, column: Column) -> str:
        measured = without_unit(header.sample_cells(column.position))
        name = header.names[column.position]
        return column_unit(role, name, self.measures[role], self.units, measured.unit if measured else "")

    def _is_clear(self, role: str, header: Header, found: dict[str, Column]) -> bool:
        try:
            self._unit(role, header, found[role])
        except InputError:
            return self.given.get(role) is not None
        return not found[role].rivals

    def read(self, table: Table) -> Listing:
        has_depth = ~np.isnan(table.numbers("depth"))
        if not has_depth.any():
            raise NoEstimate(
                "no row has a depth in column {}. Check --depth and --where.", quoted(table.headers["depth"])
            )
        if "listed_run" in table and len(set(table.labels("listed_run").take(has_depth).names) - {""}) > 1:
            name = table.headers["listed_run"]
            raise InputError(
                "--run gives every row one date, but column {} holds several runs. Leave --run out, or pick one "
                "run with --where '{}=...'.",
                quoted(name),
                name,
            )
        _repeat_match_warnings(table)
        if self.latest_only and not self.of_profiles and not has_depth.all():
            latest = ~(self.runs(table) < np.nanmax(self.runs(table), initial=-np.inf))
            warn_of_missing_depths(table.take(latest), has_depth[latest])
        last_listed = self._last_listed(table)
        table = self._complete(table.take(has_depth), ["run"])
        runs, count = self.runs(table), len(table)
        if "run" in table:
            table.refuse((runs < 0) | (runs > 9999), "run", "is not a year. Write a date as 2022-02-23.")
        _check_runs(table, np.unique(runs), last_listed, self.latest_only)
        if self.latest_only:
            _warn_of_short_run(table, runs == runs.max())
            table = table.take(runs == runs.max())
        earlier = count - len(table)
        if "wall" in table and "distance" in table and np.isnan(table.numbers("wall")).any():
            table = with_upstream_walls(table, self.places(table))
        only_listed = ["id"] if "distance" in self.needed else ["id", "distance"]
        roles = [
            role
            for role in table.headers
            if role in MEASURES or role in (*RATES, "clock", "tolerance") or role.startswith("x:")
        ]
        table = self._complete(table, [role for role in roles if role not in only_listed])
        if "distance" in self.needed and not self.of_profiles:
            table = _without_copies(table)
        defects = self._defects(table)
        if self.survey is not None:
            table = self.survey.joined(table, defects.distance)
        has_run = "run" in table or "run" in self.constants
        found = Listing(defects, table, int((~has_depth).sum()), earlier, has_run)
        if self.of_profiles:
            deepest, defects, profiles = gathered(table, defects)
            found = replace(found, defects=defects, table=table.take(deepest), profiles=profiles)
        if self.landmarks is not None or (self.latest_only and flagged_repaired(found.table).any()):
            found = self._standing(found, self.landmarks)
        return replace(found, further=self._further(found.table, found.defects))

    def places(self, table: Table) -> Places:
        whole = table.whole_file
        unit = column_unit(
            "distance", table.headers["distance"], self.measures["distance"], self.units, table.unit("distance")
        )
        runs = np.full(whole.lines.size, self.constants.get("run", 0.0))
        if "run" in table:
            runs = decimal_years(whole.numbers("run")) if table.kind("run") == "date" else whole.numbers("run")
            if np.nanmin(runs) == np.nanmax(runs):  # then an undated weld is of that run too
                runs = np.full(runs.size, np.nanmin(runs))
        return Places(runs, whole.numbers("distance") * self.measures["distance"][unit])

    def _standing(self, found: Listing, landmarks: Landmarks | None) -> Listing:
        """The defects that are not repaired, under the numbers that they have among all."""
        places = self.places(found.table)
        repaired = (
            landmarks.repaired_defects(found.table, places, found.defects)
            if landmarks
            else flagged_repaired(found.table)
        )
        rows = np.flatnonzero(~repaired)
        if not rows.size:
            raise NoEstimate("every defect is marked as repaired, so none is left to assess.")
        table = found.table.take(rows)
        return replace(
            found,
            defects=found.defects.take(rows),
            table=table,
            positions=rows + 1,
            repaired=len(found.defects) - rows.size,
            sites=landmarks.sites(table, places) if landmarks else None,
            profiles=[found.profiles[row] for row in rows.tolist()] if found.profiles else (),
        )

    def _further(self, table: Table, defects: Defects) -> dict[str, Floats]:
        values = {role: millimetres(table, role, self.units) for role in RATES if role in table}
        if "clock" in table:
            values |= {"clock": clock_degrees(table, self.units), "width": millimetres(table, "width", self.units)}
        elif "listed_clock" in table:
            clock = replace(table, headers={"clock": table.headers["listed_clock"]})
            values["clock"] = clock_degrees(clock.with_column("clock", table.column("listed_clock")), self.units, False)
        for role, units in (("tolerance", DEPTH), ("burst-pressure", STRESS)):
            if role in table:
                unit = column_unit(role, table.headers[role], units, self.units, table.unit(role))
                table.refuse(table.numbers(role) < 0, role, "is negative. Correct the cell.")
                values[role] = table.numbers(role) * units[unit] * (defects.wall if unit in PERCENT else 1)
        if self.seam is not None:
            values["seam"] = passes(table, self.seam).astype(float)
        return values

    def _complete(self, table: Table, roles: list[str]) -> Table:
        """The rows with a value in each of `roles`. Without --drop-missing a gap is an error."""
        gaps = {role: table.is_empty(role) for role in roles if role in table}
        incomplete = np.logical_or.reduce([np.zeros(len(table), bool), *gaps.values()])
        if not self.drop_missing or incomplete.all():
            for role, empty in gaps.items():
                table.refuse(
                    empty, role, "is empty, but the row has a depth. Fill it, or leave such rows out with --where."
                )
        if incomplete.any():
            table.warnings.append(
                caution(
                    "rows-dropped",
                    "--drop-missing left out {:,} defects with an empty cell ({}).",
                    incomplete.sum(),
                    LineNumbers.of(*table.lines[incomplete]),
                )
            )
        return table.take(~incomplete)

    def _last_listed(self, table: Table) -> float:
        """The file's latest run, even if a filter on some other column has left none of its rows."""
        runs = self.runs(table)
        if "run" in table and table.is_filtered:
            by = [table.headers[role] for role in table.by]
            filtered = map(normalised, by + [Condition.parse(text).column for text in table.filters])
            if normalised(table.headers["run"]) not in filtered:
                runs = table.whole_file.numbers("run")
                runs = decimal_years(runs) if table.kind("run") == "date" else runs
        return float(np.nanmax(runs, initial=-np.inf))

    def runs(self, table: Table) -> Floats:
        if "run" not in table:
            return np.full(len(table), self.constants.get("run", 0.0))
        return decimal_years(table.dates("run", local=True)) if table.kind("run") == "date" else table.numbers("run")

    def _defects(self, table: Table) -> Defects:
        values: dict[str, Any] = {role: np.full(len(table), self.constants.get(role, np.nan)) for role in MEASURES}
        units = {
            role: column_unit(role, table.headers[role], self.measures[role], self.units, table.unit(role))
            for role in MEASURES
            if role in table
        }
        for role, unit in units.items():
            numbers = table.numbers(role)
            if role in _MAY_BE_CONSTANT:
                table.refuse(numbers < 1e-9, role, "is not above 0. Correct the cell.")
            elif role != "distance":
                table.refuse(numbers < 0, role, "is negative, which a size cannot be. Correct the cell.")
            table.refuse(np.abs(numbers) > 1e9, role, "is too large for a pipeline. Correct the cell.")
            values[role] = numbers * self.measures[role][unit]
        if units["depth"] in PERCENT:
            if table.numbers("depth").max() <= 1 and not table.unit("depth"):
                raise InputError(
                    "every depth in column {} is at most 1, which looks like a fraction of the wall and not a "
                    "percentage. Multiply them by 100.",
                    quoted(table.headers["depth"]),
                )
            values["depth"] = values["depth"] * values["wall"]
        too_deep = values["depth"] > values["wall"] * (1 + 1e-9)
        table.refuse(too_deep, "depth", "is a depth greater than the wall. Check the cell, --wall and their units.")
        too_thick = values["wall"] > values["diameter"] / 2
        for role in ("wall", "diameter"):
            if role in table:
                table.refuse(too_thick, role, "makes the wall over half the diameter. Check both and their units.")
        if too_thick.any():
            raise InputError("--wall is over half of --diameter. Check both and their units.")
        if (stout := values["wall"] > values["diameter"] / np.where(values["diameter"] < 60, 8, 4)).any():
            raise InputError(
                "a wall of {:.3g} mm is too thick for a pipeline with a diameter of {:.3g} mm. Check the units of "
                "--diameter and --wall.",
                values["wall"][stout][0],
                values["diameter"][stout][0],
            )
        smys, smts, mop = (values.pop(role) for role in ("smys", "smts", "mop"))
        return Defects(self.runs(table), strength=smts if "smts" in self.needed else smys, pressure=mop, **values)


def is_typed_run(text: str) -> bool:
    return text.strip()[:1].isdecimal() and not text.strip()[-1].isalpha()


def _repeat_match_warnings(table: Table) -> None:
    """Whoever signs the assessment may never have seen the match."""
    for cell in sorted(table.whole_file.texts(MATCH_WARNINGS)) if MATCH_WARNINGS in table else ():
        texts = filter(None, cell.split(BETWEEN_WARNINGS))
        table.warnings.extend(caution("from-ili-match", "ili-match: {}", text) for text in texts)


def _without_copies(table: Table) -> Table:
    """A few defects may agree by chance in all that is read of them. A quarter of a listing cannot."""
    distance = table.numbers("distance")
    if 4 * np.unique(distance).size > 3 * len(table):
        return table
    columns = [table.numbers(role) for role in ("distance", "depth", "length", "run") if role in table]
    columns += [Labels.of(table.keys(role)).codes.astype(float) for role in ("clock", "listed_clock") if role in table]
    columns += [table.labels("id").codes.astype(float)] if "id" in table else []
    copy = np.ones(len(table), bool)
    copy[np.unique(np.column_stack(columns), axis=0, return_index=True)[1]] = False
    if 4 * copy.sum() < len(table) or np.unique(distance[copy]).size < 5:
        return table
    template = "{:,} defects repeat earlier rows, as if the listing were pasted twice. Each is counted once ({})."
    table.warnings.append(caution("repeated-defects", template, copy.sum(), LineNumbers.of(*table.lines[copy])))
    return table.take(~copy)


def decimal_years(seconds: Floats) -> Floats:
    """year + (day of year − 1)/365.25."""
    day = np.floor(np.nan_to_num(seconds) / 86_400).astype(np.int64).astype("datetime64[D]")
    year = day.astype("datetime64[Y]")
    return np.where(np.isnan(seconds), np.nan, 1970 + year.astype(int) + (day - year).astype(int) / DAYS_A_YEAR)


def typed_run(text: str) -> float:
    try:
        year = float(text)
    except ValueError:
        return float(decimal_years(np.array([typed_date(text, "--run")]))[0])
    if not year <= 9999:
        raise InputError("--run takes a column, a year, or a date such as 2022-02-23; not {}.", quoted(text))
    return year


def _warn_of_short_run(table: Table, latest: Bools) -> None:
    if "distance" not in table or latest.all():
        return
    distance = table.numbers("distance")
    first, last = np.nanmin(distance[latest], initial=np.inf), np.nanmax(distance[latest], initial=-np.inf)
    slack = 0.05 * (last - first)
    if (beyond := int(((distance < first - slack) | (distance > last + slack)).sum())) > 0.02 * (~latest).sum():
        table.warnings.append(
            caution(
                "beyond-latest-run",
                "{:,} defects of earlier runs lie beyond the stretch in which the latest lists any, and are not "
                "assessed. Did it cover the whole line?",
                beyond,
            )
        )


def _check_runs(table: Table, runs: Floats, last_listed: float, latest_only: bool) -> None:
    recent = runs[-2:] if latest_only else runs
    if (close := np.flatnonzero(np.diff(recent) < _SAME_RUN_YEARS)).size:
        raise InputError(
            f"{recent[close[-1]]:.3f} and {recent[close[-1] + 1]:.3f} are under three months apart. If one inspection "
            "took "
            "several days, give it one date, or a year, with --run. If they are separate runs, choose one with "
            "--where.",
            remedies=[{"run": f"{recent[close[-1] + 1]:.2f}"}] if runs[-1] - runs[0] < 0.5 else [],
        )
    if last_listed > runs[-1] + 2 / 365:  # a date read in UTC may fall a day later
        table.warnings.append(
            caution(
                "latest-run-empty",
                "the run of {:g} has no row with a depth here, so the latest used is {:g}.",
                last_listed,
                runs[-1],
                advice="Check any --where.",
            )
        )
