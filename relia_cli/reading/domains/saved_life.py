"""One life distribution, from a saved result of life-fit or as typed."""

from typing import Any

import numpy as np

from relia_cli.core.parametric.known_law import KnownLaw, check_parameters, parameter_names
from relia_cli.errors import InputError, listing, quoted
from relia_cli.frozen import Value
from relia_cli.messages import Message
from relia_cli.reading.domains.saved import read_result, saved_number, saved_time_unit, saved_warnings
from relia_cli.reading.formats.source import Input, Source


class SavedLife(Value):
    """A fit saved without its covariance has no uncertain parameter."""

    law: KnownLaw
    failures: float | None
    warnings: list[Message]
    units: float | None = None
    time_unit: str = ""  # if it is known


def _require_one_setting(result: dict[str, Any], where: str) -> None:
    if modes := sorted({str(row["mode"]) for row in result["tables"].get("coefficients", []) if "mode" in row}):
        raise InputError("{} is a fit of several modes ({}). Fit and save each mode alone.", where, listing(modes))
    if "covariance" not in result["tables"] and result["summary"].get("failures"):
        raise InputError("{} is an aft at no single setting. Save it with exactly one --use, or a --profile.", where)


def read_life_fit(given: Input, flag: str = "--fit") -> SavedLife:
    source = Source.of(given)
    result, where = read_result(source, "life-fit", flag, also="aft"), f"{flag} {quoted(source.name)}"
    summary, dist = result["summary"], str(result["summary"].get("dist"))
    if result["command"] == "aft":
        _require_one_setting(result, where)
    if dist == "none":
        raise InputError(
            "{} holds no distribution, since none fitted. Name one with life-fit --dist, and save that.", where
        )
    if not (names := parameter_names(dist)):
        raise InputError("{} names no known distribution in its summary. Save it again.", where)
    if any(summary.get(name) is None for name in names):
        several = next((table for table in ("modes", "groups") if table in result["tables"]), None)
        cause = f"is a fit of several {several}" if several else "has no estimate, only limits"
        raise InputError("{} {}. It must hold one distribution: fit one population, and save that.", where, cause)
    parameters = {name: saved_number(summary, name) for name in names}
    check_parameters(dist, parameters)
    cells = {
        (str(row.get("name")), str(row.get("other"))): row.get("value")
        for row in result["tables"].get("covariance", [])
    }
    uncertain = [name for name in names if (name, name) in cells]
    values = [cells.get((one, other)) for one in uncertain for other in uncertain]
    law = KnownLaw(dist, parameters)
    if values and all(isinstance(value, int | float) for value in values):
        covariance = np.array(values, float).reshape(len(uncertain), -1)
        if not np.isfinite(covariance).all() or (covariance.diagonal() < 0).any():
            raise InputError("{} has a damaged covariance. Save it again.", where)
        law = KnownLaw(dist, parameters, uncertain, covariance)
    failures, units = (summary[key] if isinstance(summary.get(key), int | float) else None for key in ("failures", "n"))
    return SavedLife(law, failures, saved_warnings(result), units, saved_time_unit(result))
