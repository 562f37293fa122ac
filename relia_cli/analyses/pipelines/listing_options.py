"""The options that the pipeline commands share: the columns of a listing, its soil survey, units and years."""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Literal

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.errors import InputError, listing, quoted
from relia_cli.frozen import Value
from relia_cli.options.common import Options, RowOptions, assignments
from relia_cli.options.declare import Pairs, Repeated, column, flag, texts
from relia_cli.reading.columns.roles import Role
from relia_cli.reading.columns.units import DISTANCE, SIZE, STRESS
from relia_cli.reading.columns.where import Condition
from relia_cli.reading.domains.defect_columns import RATES
from relia_cli.reading.domains.inspections import MEASURES, ListingReader
from relia_cli.reading.domains.landmarks import Landmarks
from relia_cli.reading.domains.soil import read_survey
from relia_cli.reading.formats.source import Input, Source

MOST_YEARS = 1000
Years = Annotated[
    str | float | Sequence[float] | None,
    flag("--years", metavar="YEARS", help="Calendar years: 2030,2040 or 2025:2045[:5]; by default the next 20."),
]
ColumnUnits = Annotated[
    Pairs | None, column("--column-units", "Units that headers lack, as depth=%,length=mm.", metavar="ROLE=UNIT")
]


class ReportUnits(Value):
    """The units of results. Each method converts from m, mm or MPa."""

    distance_unit: str
    size_unit: str
    stress_unit: str

    @classmethod
    def named(cls, system: str) -> "ReportUnits":
        return cls("m", "mm", "MPa") if system == "metric" else cls("ft", "in", "psi")

    @property
    def headings(self) -> dict[str, str]:
        return {
            "n": "defects",
            "distance": f"distance ({self.distance_unit})",
            "depth_pct": "depth (%)",
            "length": f"length ({self.size_unit})",
            "burst_pressure": f"burst pressure ({self.stress_unit})",
            "safe_pressure": f"safe pressure ({self.stress_unit})",
            "beyond_model": "over 80% deep",
        }

    def distance(self, metres: Floats) -> Floats:
        return metres / DISTANCE[self.distance_unit]

    def size(self, millimetres: Floats) -> Floats:
        return millimetres / SIZE[self.size_unit]

    def stress(self, megapascals: Floats) -> Floats:
        return megapascals / STRESS[self.stress_unit]


class ListingColumns(RowOptions):
    distance: Annotated[str | None, column("--distance", "Place along the line: m, km, ft or mi.")] = None
    depth: Annotated[str | None, column("--depth", "Greatest depth: % of wall, mm or in.")] = None
    length: Annotated[str | None, column("--length", "Axial length: mm or in.")] = None
    wall: Annotated[str | None, column("--wall", "Nominal wall: a column, or a value such as 0.344in.")] = None
    run: Annotated[str | float | None, column("--run", "Year or date of the inspection: a column or a value.")] = None
    id: Annotated[str | None, column("--id", "Name of the defect; by default its position.")] = None
    column_units: ColumnUnits = None
    soil: Annotated[
        Input | None, column("--soil", "A soil survey, interpolated to each defect by distance.", metavar="FILE")
    ] = None
    soil_distance: Annotated[str | None, column("--soil-distance", "The survey's distance along the line.")] = None
    report_units: Annotated[
        Literal["metric", "us"], flag("--report-units", help="Results in mm, m and MPa, or in in, ft and psi.")
    ] = "metric"

    @property
    def units(self) -> ReportUnits:
        return ReportUnits.named(self.report_units)

    def listing_reader(
        self,
        needed: Sequence[str],
        covariates: Sequence[Role],
        optional: Sequence[str] = (),
        latest_only: bool = False,
        further: Sequence[Role] = (),
        seam: Condition | None = None,
    ) -> ListingReader:
        told = told_units(self.column_units)
        survey = None
        if self.soil is not None:
            if Source.of(self.soil).is_standard_input and Source.of(self.data).is_standard_input:
                raise InputError("the listing and --soil cannot both come from standard input. Name a file for one.")
            survey = read_survey(self.soil, self.soil_distance, covariates, told, self.dialect.for_side_file())
        given = {role: getattr(self, role, None) for role in (*MEASURES, "run", "id", "feature")}
        return ListingReader(
            given, needed, optional, told, covariates, survey, latest_only, self.drop_missing, further, seam
        )


class PipeColumns(ListingColumns):
    """The same, with what burst pressure needs."""

    diameter: Annotated[str | None, column("--diameter", "Outside diameter: a column, or such as 24in.")] = None
    smys: Annotated[str | None, column("--smys", "Specified yield strength: a column, or such as 65ksi.")] = None
    smts: Annotated[str | None, column("--smts", "Specified tensile strength, for --burst-model dnv.")] = None
    mop: Annotated[str | None, column("--mop", "Operating pressure, in MPa, kPa, bar, psi or ksi.")] = None


class LandmarkOptions(Options):
    """Which rows are welds and repairs."""

    weld: Annotated[
        Repeated | None, column("--weld", "A further feature that is a girth weld; repeatable.", "TEXT")
    ] = None
    repair: Annotated[
        Repeated | None, column("--repair", "Text in a repair's start and end rows; repeatable.", "TEXT")
    ] = None
    repaired: Annotated[
        str | None, column("--repaired", "Which defects are repaired, as 'comment~repaired'.", "TEST")
    ] = None

    def check(self) -> None:
        if not all(text.strip() for text in texts(self.repair) + texts(self.weld)):
            raise InputError("--repair and --weld take some text, such as --repair sleeve.")

    @cached_property
    def landmarks(self) -> Landmarks:
        test = None if self.repaired is None else Condition.parse(self.repaired, "--repaired")
        return Landmarks(None, texts(self.weld), texts(self.repair), test)


def told_units(typed: Pairs | None) -> dict[str, str]:
    told = assignments(typed, "--column-units") if typed else {}
    told = {role.lower().replace("_", "-"): unit for role, unit in told.items()}
    roles = [*MEASURES, "width", "clock", *RATES, "soil-distance", "tolerance", "burst-pressure", "threshold"]
    if strays := [role for role in told if role not in roles]:
        raise InputError("--column-units takes {}; not {}.", listing(roles, len(roles)), quoted(strays[0]))
    return told


def typed_years(text: object) -> Floats | None:
    """The distinct years of --years, ascending. A range includes its end."""
    if text is None:
        return None
    number = r"\s*(\d{1,4}(?:\.\d*)?)\s*"
    years: list[float] = []
    for item in str(text).split(","):
        match = re.fullmatch(f"{number}(?::{number}(?::{number})?)?", item)
        first, last, step = (float(match[1]), float(match[2] or match[1]), float(match[3] or 1)) if match else (0, 0, 0)
        if last < first or not step:
            raise InputError("--years takes years such as 2030,2040 or 2025:2045 or 2025:2045:5; not {}.", quoted(item))
        count = int((last - first) / step + 1e-9) + 1
        if len(years) + count > MOST_YEARS:
            raise InputError(f"--years asks for more than the limit of {MOST_YEARS:,} years. Take longer steps.")
        years += [first + step * at for at in range(count)]
    return np.unique(np.round(years, 9))


def next_years(run: float, horizon: int = 20) -> Floats:
    """The run, and the next whole years."""
    return np.append(run, np.floor(run) + np.arange(1, horizon + 1))
