"""What pipe-assess and pipe-pf share: the burst model, steady growth, and the joining of neighbours."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np

from relia_cli.analyses.pipelines.listing_options import PipeColumns
from relia_cli.core.arrays import Bools, Floats
from relia_cli.core.pipeline.boxes import Boxes, Clusters, Gap, largest_of_each
from relia_cli.core.pipeline.burst import DEEPEST_PERCENT, BurstModel
from relia_cli.core.pipeline.data import Defects
from relia_cli.core.pipeline.growth import Rate
from relia_cli.errors import InputError, listing, quoted
from relia_cli.frozen import Frozen
from relia_cli.messages import Message, caution
from relia_cli.options.declare import Rule, column, flag
from relia_cli.reading.columns.roles import Role
from relia_cli.reading.columns.units import PERCENT, SIZE, looks_like_quantity, typed_measure, typed_quantity
from relia_cli.reading.domains.defect_columns import RATES, box_roles
from relia_cli.reading.domains.inspections import Listing
from relia_cli.wording import plural

GROWTH, FAILURE = "Growth", "Failure and targets"
MODEL_NAMES = {
    "modified-b31g": "modified B31G",
    "b31g": "B31G",
    "dnv": "DNV-RP-F101",
    "effective-area": "effective area",
}


class Assessed(Frozen):
    """The defects as they are assessed: with --interact, one for each cluster."""

    defects: Defects
    ids: Any
    clusters: Clusters
    rate: Rate


class DefectOptions(PipeColumns):
    rate: Annotated[
        str | None,
        flag("--rate", metavar="SIZE", help="Growth of depth in a year: as 0.1mm, or a column.", panel=GROWTH),
    ] = None
    length_rate: Annotated[
        str | None, flag("--length-rate", metavar="SIZE", help="That of length; by default none.", panel=GROWTH)
    ] = None
    burst_model: Annotated[
        Literal["modified-b31g", "b31g", "dnv"],
        flag("--burst-model", help="dnv is DNV-RP-F101 without safety factors.", panel=FAILURE),
    ] = "modified-b31g"
    flow_factor: Annotated[
        float | None,
        flag("--flow-factor", metavar="F", help="Make a B31G flow stress F times SMYS.", panel=FAILURE),
        Rule(lambda value: 0 < value <= 10, "a multiple of SMYS, such as 1.1"),
    ] = None
    leak_depth: Annotated[
        str, flag("--leak-depth", metavar="PERCENT", help="The depth that counts as a leak.", panel=FAILURE)
    ] = "80%"
    interact: Annotated[
        str | None,
        flag(
            "--interact",
            metavar="AXIAL,AROUND",
            help="Join defects within these gaps: 6t,6t (t is the wall) or 1in,6t.",
            panel=FAILURE,
        ),
    ] = None
    clock: Annotated[str | None, column("--clock", "Position around the pipe: h:mm, or deg.")] = None
    width: Annotated[str | None, column("--width", "Width around the pipe: mm or in; by default 0.")] = None

    @property
    def burst_measures(self) -> list[str]:
        return ["length", "diameter", "smts" if self.burst_model == "dnv" else "smys", "mop"]

    @cached_property
    def model(self) -> BurstModel:
        if self.flow_factor is not None and self.burst_model == "dnv":
            raise InputError("--flow-factor is for the B31G models; --burst-model dnv uses --smts as it is.")
        return BurstModel(
            self.burst_model if self.burst_model in ("b31g", "dnv") else "modified-b31g", self.flow_factor
        )

    @cached_property
    def leak_fraction(self) -> float:
        if (fraction := typed_measure(self.leak_depth, "--leak-depth", PERCENT)) > 1:
            raise InputError("--leak-depth must be at most 100%, not {}.", self.leak_depth)
        return fraction

    @cached_property
    def gaps(self) -> list[Gap]:
        if self.interact is None:
            return []
        if len(texts := self.interact.split(",")) != 2:
            raise InputError("--interact takes two gaps, such as 6t,6t or 1in,6t; not {}.", quoted(self.interact))
        units = {**SIZE, "t": 1.0}
        typed = [typed_quantity(text, "--interact", units, may_be_zero=True) for text in texts]
        return [Gap(value * units[unit], unit == "t") for value, unit in typed]

    @property
    def _typed_rates(self) -> dict[str, str]:
        return {role: text for role in RATES if (text := getattr(self, role.replace("-", "_"), None)) is not None}

    @cached_property
    def constant_rates(self) -> dict[str, float]:
        if self.length_rate is not None and self.rate is None and getattr(self, "fit", None) is None:
            raise InputError("--length-rate goes with --rate. Give --rate 0mm if depth does not grow.")
        typed = {role: text for role, text in self._typed_rates.items() if looks_like_quantity(text)}
        typed["length-rate"] = self.length_rate or "0"
        return {role: typed_measure(text, f"--{role}", SIZE, may_be_zero=True) for role, text in typed.items()}

    @property
    def further_roles(self) -> list[Role]:
        columns = {role: text for role, text in self._typed_rates.items() if role not in self.constant_rates}
        return [
            *(Role(role, text, may_be_empty=True) for role, text in columns.items()),
            *(box_roles(self.clock, self.width) if self.gaps else ()),
            Role("repaired", None, "key", automatic=True, may_be_empty=True),
        ]

    def assessed(self, data: Listing, defects: Defects) -> Assessed:
        clusters = Clusters.apart(len(defects))
        if self.gaps:
            boxes = Boxes.of(defects, data.further["clock"], data.further["width"])
            clusters = Clusters.joined(defects, boxes, *self.gaps)
        rates: dict[str, Any] = {"rate": 0.0} | self.constant_rates | data.further
        rate = Rate(rates["rate"], rates["length-rate"], rates.get("rate-sd"))
        if self.gaps:
            depth, sd = (np.broadcast_to(0.0 if one is None else one, len(defects)) for one in (rate.depth, rate.sd))
            by_spread = np.argsort(-sd, kind="stable")  # of equally fast ones, the least certain
            fastest = by_spread[largest_of_each(clusters.member[by_spread], depth[by_spread])]
            rate = replace(rate, depth=depth[fastest], sd=None if rate.sd is None else sd[fastest])
        return Assessed(clusters.merged(defects), data.ids()[clusters.deepest], clusters, rate)

    def described(self, data: Listing, measures: Sequence[str]) -> dict[str, str]:
        """Assumptions to state, by their subject."""
        typed = {role: getattr(self, role) or "" for role in measures}
        rate = f"{self.rate} a year" if "rate" in self.constant_rates else f"by column {self.rate}"
        return {
            "Given": ", ".join(f"{role} {text}" for role, text in typed.items() if looks_like_quantity(text)),
            "Left out": f"{plural(data.earlier, 'defect')} of earlier runs" if data.earlier else "",
            "Years": "" if data.has_run else "counted from the run, which has no date",
            "Growth": "none" if self.rate is None else f"depth {rate}, length {self.length_rate or 'none'}",
            "Interaction": f"defects within {self.interact} are joined" if self.gaps else "",
        }


def some(ids: Any, marked: Bools) -> str:
    return f"{plural(int(marked.sum()), 'defect')} (id {listing(list(map(str, ids[marked][:4])))}" + (
        ", ...)" if marked.sum() > 4 else ")"
    )


def about_defects(data: Listing, found: Assessed, burst_pressure: Floats, depth: str) -> Iterator[Message]:
    """`depth` says which depth was assessed."""
    if (deep := found.defects.depth_percent > DEEPEST_PERCENT).any():
        yield (
            caution(
                "beyond-burst-model",
                "the {} is over 80% of the wall for {}. The burst models do not hold there. Check now whether "
                "they are repaired.",
                depth,
                some(found.ids, deep),
            )
        )
    if (weak := burst_pressure < found.defects.pressure).any():
        yield (
            caution(
                "below-operating-pressure",
                "the burst pressure is below the operating pressure for {}. Check the units, and whether they "
                "are repaired; if not, this is urgent.",
                some(found.ids, weak),
            )
        )
    if data.repaired and data.sites is None:
        yield caution(
            "repaired-defects", "left out {} that the listing marks as repaired.", plural(data.repaired, "defect")
        )
