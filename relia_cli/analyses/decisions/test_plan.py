from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np

from relia_cli.analysis import Question, analysis
from relia_cli.core.parametric.demonstration import Plan
from relia_cli.errors import InputError
from relia_cli.options.common import Options
from relia_cli.options.declare import LEVEL, NOT_NEGATIVE, POSITIVE, PROBABILITY, flag
from relia_cli.report import Plot, Report, Series, fields_of
from relia_cli.wording import number, plural

_QUANTITIES = {
    "weibull": ("reliability", "n", "duration"),
    "mtbf": ("mtbf", "duration"),
    "binomial": ("reliability", "n"),
}


class TestPlanOptions(Options):
    reliability: Annotated[float | None, flag("--reliability", metavar="R", help="To be shown."), PROBABILITY] = None
    n: Annotated[int | None, flag("-n", metavar="N", help="Units on test."), POSITIVE] = None
    duration: Annotated[
        float | None, flag("--duration", metavar="D", help="Of each unit's test; with --mtbf, of all."), POSITIVE
    ] = None
    mission: Annotated[float | None, flag("--mission", metavar="T", help="The age at which R holds."), POSITIVE] = None
    shape: Annotated[float | None, flag("--shape", metavar="BETA", help="The assumed Weibull shape."), POSITIVE] = None
    mtbf: Annotated[float | None, flag("--mtbf", metavar="M", help="The mean time between failures."), POSITIVE] = None
    failures: Annotated[int | None, flag("--failures", metavar="R", help="Allowed; by default 0."), NOT_NEGATIVE] = None
    confidence: Annotated[
        float | None, flag("--confidence", metavar="P", help="One-sided; by default 0.95."), LEVEL
    ] = None


@analysis("test-plan", Question.DECISIONS, TestPlanOptions)
def test_plan(_: None, options: TestPlanOptions) -> Report:
    """Size a demonstration test: solves for whichever quantity is left out.

    Binomial plans take --reliability and -n; Weibull plans add --mission, --shape and --duration; MTBF plans take
    --mtbf and --duration.

    Example: relia test-plan --reliability 0.9 --confidence 0.9
    """
    given = {option.name: getattr(options, option.name) for option in options.changed() if option.name != "no_checks"}
    kind, unknown = _what_is_asked(given)
    plan = Plan(kind, **given).solved_for(unknown)
    keys = ("reliability", "n", "duration", "mission", "shape", "mtbf", "failures", "confidence", "achieved")
    summary = {"plan": kind, "solved": unknown} | fields_of(plan, *keys)
    return Report(summary, plots=lambda: [_chance_to_pass(plan)], conclusion=_conclusion(plan))


def _flags(names: Sequence[str], between: str = " and ") -> str:
    return between.join("-n" if name == "n" else f"--{name}" for name in names)


def _what_is_asked(given: dict[str, float]) -> tuple[str, str]:
    if ("mission" in given) != ("shape" in given):
        raise InputError("a Weibull plan needs both --mission and --shape.")
    kind = "weibull" if "mission" in given else "mtbf" if {"mtbf", "duration"} & set(given) else "binomial"
    quantities = _QUANTITIES[kind]
    if strays := [name for name in ("reliability", "n", "mtbf") if name in given and name not in quantities]:
        chosen_by = [name for name in ("mission", "mtbf", "duration") if name in given][:1]
        raise InputError(
            f"{_flags(strays)} and {_flags(chosen_by)} belong to different plans. "
            "To test a reliability for a --duration, give --mission and --shape."
        )
    left_out = [name for name in quantities if name not in given]
    if len(left_out) > 1:
        raise InputError(f"{_flags(left_out)} are left out, and only one can be solved for. Give the other.")
    left_out += [name for name in ("confidence", "failures") if name not in given]
    if not left_out:
        every = _flags([*quantities, "confidence", "failures"], ", ")
        raise InputError(f"nothing is left to solve for. Leave out one of {every}.")
    if given.get("n", np.inf) <= given.get("failures", 0):
        raise InputError("-n must be more than --failures, or the test could not be failed.")
    return kind, left_out[0]


def _conclusion(plan: Plan) -> str:
    passes = "none fails" if plan.failures == 0 else f"it ends with at most {plural(plan.failures, 'failure')}"
    confidence = f"{number(100 * plan.achieved)}% confidence"
    if plan.kind == "mtbf":
        shown = f"an MTBF of {number(plan.mtbf)} with {confidence}, assuming a constant hazard"
        return f"Test for {number(plan.duration)} in all: if {passes}, that shows {shown}."
    units, shown = plural(plan.n, "unit"), f"a reliability of {number(plan.reliability, 6)}"
    if plan.kind == "binomial":
        return f"Test {units}: if {passes}, that shows {shown} with {confidence}, assuming independent units."
    return (
        f"Test {units} for {number(plan.duration)} each: if {passes}, that shows {shown} at {number(plan.mission)} "
        f"with {confidence}, assuming a Weibull shape of {number(plan.shape)}."
    )


def _chance_to_pass(plan: Plan) -> Plot:
    """A plan that allows few failures also turns away many good products."""
    if plan.kind == "mtbf":
        label, target = "true MTBF", plan.mtbf
        truth = target * np.linspace(0.3, 8, 100)
        chance = 1 - replace(plan, mtbf=truth).achieved  # type: ignore[arg-type]
    else:
        label, target = "true reliability", plan.reliability
        truth = target ** np.linspace(1.5, 0, 100)
        chance = 1 - replace(plan, reliability=truth).achieved  # type: ignore[arg-type]
    series = [Series([target] * 2, [0, 1], "target", "guide"), Series(truth, chance, "this plan")]
    return Plot("Chance of passing the test", label, "chance", series, y_range=(0, 1))
