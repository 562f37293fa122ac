"""The warnings, stated assumptions and conclusion of pipe-pf."""

from collections.abc import Iterator

import numpy as np

from relia_cli.analyses.pipelines.pipe_pf.options import PipePfOptions
from relia_cli.analyses.pipelines.pipe_pf.tables import Tables
from relia_cli.core.arrays import Bools
from relia_cli.core.pipeline.growth import Rate
from relia_cli.errors import listing
from relia_cli.options.declare import texts
from relia_cli.reading.columns.units import looks_like_quantity
from relia_cli.reading.domains.inspections import Listing
from relia_cli.reading.domains.saved_corrosion import SavedGrowth
from relia_cli.report import Columns
from relia_cli.wording import number, plural

_NEGLIGIBLE_PF = 1e-15  # an index over 8 is not solved exactly


def warnings(tables: Tables, checks: Columns, saved: SavedGrowth | None, options: PipePfOptions) -> list[str]:
    found = list(_about_defects(tables))
    if saved is not None:
        found += _about_fit(tables, saved)
    if breach := tables.result.first_breach:
        before, year = np.append(tables.result.defects.run[0], tables.result.years)[breach.year : breach.year + 2]
        if year - before > 1.5:
            found.append(
                f"no year between {before:.6g} and {year:.6g} was assessed, so the target may be passed, and digs "
                "due, earlier. Give every year, as in --years FIRST:LAST."
            )
    if options.rate is None and any(text.strip().lower().startswith("rate") for text in texts(options.random)):
        found.append("--random rate has no effect without --rate.")
    for mode, failures in tables.result.failures.items():
        if failures.sampled.any():
            found.append(
                f"FORM did not converge for {failures.sampled.sum():,} of {failures.sampled.size:,} {mode} "
                f"probabilities, those of {_some(tables, failures.sampled.max(axis=1))}; they were sampled instead."
            )
    for mode, name, form, sampled in zip(
        *(checks[key] for key in ("mode", "id", "pf_form", "pf_sampled")), strict=True
    ):
        if np.fmax(form, sampled) > _NEGLIGIBLE_PF and not form / 2 <= sampled <= 2 * form:
            other = (
                "could not confirm it" if np.isnan(sampled) else f"gives {number(sampled, 2)}, over a factor of 2 away"
            )
            found.append(
                f"FORM gives {number(form, 2)} for {mode} of defect {name}, but the sampling check {other}. "
                f"Take the {mode} probabilities as rough."
            )
    return found


def _some(tables: Tables, marked: Bools) -> str:
    return f"{plural(int(marked.sum()), 'defect')} (id {listing(list(map(str, tables.ids[marked])), 5)})"


def _about_defects(tables: Tables) -> Iterator[str]:
    defects = tables.result.defects
    if (deep := defects.depth_percent > 80).any():
        yield (
            f"the reported depth is over 80% of the wall, where the burst models do not hold, for "
            f"{_some(tables, deep)}. Check now whether they are repaired."
        )
    if (weak := tables.burst_pressure < defects.pressure).any():
        yield (
            f"the burst pressure is below the operating pressure for {_some(tables, weak)}. "
            "Check the units, and whether they are repaired; if not, this is urgent."
        )


def _about_fit(tables: Tables, saved: SavedGrowth) -> Iterator[str]:
    model, defects = saved.model, tables.result.defects
    yield from (f"the fit warned: {warning}" for warning in saved.warnings)
    for name in saved.terms:
        low, high = saved.ranges.get(name, (-np.inf, np.inf))
        values, slack = defects.soil[name], 0.05 * (high - low)
        if (outside := (values < low - slack) | (values > high + slack)).any():
            yield (
                f"{name} lies outside the range that was fitted ({number(low)} to {number(high)}) for "
                f"{_some(tables, outside)}, so their growth is extrapolated. Check its unit."
            )
    if model.layout.model == "population":
        if model.estimate[model.layout.blocks[0].exponent] < 0.02:
            yield "the fit's depth exponent is near 0, so defects hardly grow: later years may look far too safe."
        return
    state = next(iter(tables.result.failures.values())).state
    rows = np.arange(len(defects))
    depth = state.growth.sizes(np.zeros((len(state.growth.names), rows.size)), rows, np.zeros(rows.size))[0].value
    yield "a ranked fit is circular, and it replaces each reported size, and its sizing error, by the model's own."
    if (shallow := depth < defects.depth - 0.1 * defects.wall).any():
        yield (
            f"the ranked fit puts {_some(tables, shallow)} over 10% of the wall shallower than reported, so their "
            "probabilities are too low. Compare with a population fit or --rate."
        )


def notes(tables: Tables, data: Listing, options: PipePfOptions) -> list[str]:
    assumed, units = tables.result.assumptions, tables.units
    if not isinstance(assumed.growth, Rate):
        layout = assumed.growth.layout
        growth = f"the {layout.model} fit, with its parameters uncertain" + (
            "; length does not grow" if not layout.with_length else ""
        )
    elif options.grows:
        growth = f"depth {options.rate} a year, length {options.length_rate or 'none'}"
    else:
        growth = "none, so only the run is assessed"
    flow = f" with flow stress {options.flow_factor:g} SMYS" if options.flow_factor else ""
    criteria = {"burst": f"burst by {options.burst_model}{flow}", "leak": f"leak at {options.leak_depth} of the wall"}
    state = next(iter(tables.result.failures.values())).state
    varied = [*state.own, *(["rate"] if options.rate is not None else [])]
    errors = {"depth": options.depth_sd, "length": options.length_sd}
    typed = {role: getattr(options, role) or "" for role in options.needed}
    sentences = {
        "Given": ", ".join(f"{role} {text}" for role, text in typed.items() if looks_like_quantity(text)),
        "Left out": (f"{plural(data.earlier, 'defect')} of earlier runs" if data.earlier else ""),
        "Years": ("counted from the run, which has no date" if not data.has_run else ""),
        "Growth": growth,
        "Failure": "; ".join(f"{criteria[mode]}, target {target:g}" for mode, target in assumed.targets.items())
        + f"; for each {options.section} from distance 0",
        "Random (law:mean over nominal:sd over mean)": ", ".join(f"{name}={assumed.laws[name]}" for name in varied),
        "Sizing errors (sd)": ", ".join(f"{name} {text}" for name, text in errors.items() if name in state.names),
        "Units": f"{units.distance_unit}, {units.size_unit}, {units.stress_unit}",
    }
    return [f"{subject}: {text}." for subject, text in sentences.items() if text] + [
        "pf is the chance of a failed state in that year, with no repairs and no new defects."
    ]


def conclusion(tables: Tables) -> str:
    result, units, breach = tables.result, tables.units, tables.result.first_breach
    last = f"{result.years[-1]:.6g}"
    if breach is None:
        modes = " or ".join(result.failures)
        return f"On these assumptions, the listed defects put no section over its {modes} target by {last}."
    section = result.sections.number[breach.section]
    start, end = units.distance(np.array([section - 1, section]) * result.assumptions.section)
    count, digs = result.over_target[:, breach.year].sum(), result.digs.defect.size
    which = "is the first over its target" if count == 1 else f"is the worst of {count} that are over target"
    return (
        f"On these assumptions, section {section} ({number(start)} to {number(end)} {units.distance_unit}) {which} by "
        f"{result.years[breach.year]:.6g} ({breach.mode}, pf "
        f"{number(result.section_pf[breach.mode][breach.section, breach.year], 2)}), and it takes "
        f"{plural(digs, 'dig')} to keep the listed defects within target to {last}."
    )
