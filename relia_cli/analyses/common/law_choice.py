"""What a report says of its law: that it fails its check, or that it took the place of a Weibull that did."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from relia_cli.analyses.common.life_tables import PARAMETER_KEYS, title
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.parametric.choice import Choice
from relia_cli.core.parametric.fit import LifeFit
from relia_cli.core.parametric.lack_of_fit import LEVEL, LackOfFit, lack_of_fit
from relia_cli.errors import NoEstimate
from relia_cli.messages import Message, caution
from relia_cli.report import Report, Withheld, evaluated
from relia_cli.wording import p_phrase


def add_choice(report: Report, choice: Choice[Any], keys: Sequence[str] = PARAMETER_KEYS) -> None:
    """`keys` are the parameters, which a script would take for a Weibull's."""
    test = choice.test
    report.summary |= {"fit_p_value": lambda: test().p_value, "fit_gap": lambda: test().gap}
    report.summary["rejected"] = None if choice.rejected is None else "weibull"
    if choice.rejected is None:
        report.checks.append(lambda: doubts(choice.dist, test(), is_ranked=choice.ranking is not None))
        return
    misfit, conclusion = partial(_misfit, "Weibull", choice.rejected), report.conclusion
    if choice.dist == "none":
        report.warnings.append(misfit(", and nor does any other. The figures assume no distribution."))
        lead, reason = "No distribution fits these data.", "the Weibull does not fit, and nor does any other law."
        remedies = [{"dist": "weibull"}]
    else:
        report.warnings.append(misfit(f", so every figure is that of {choice.dist}, which does fit."))
        lead = f"The Weibull does not fit; the {title(choice.dist)} does."
        reason = f"the Weibull does not fit; {choice.dist} does."
        remedies = [{"dist": choice.dist}, {"dist": "weibull"}]
    report.conclusion = lambda: f"{lead} {evaluated(conclusion)}"
    advice = ", or ".join(f"--dist {remedy['dist']}" for remedy in remedies)
    report.withheld = Withheld(keys, ("parameters", "covariance"), f"{reason} Give {advice}.", remedies)


def require_law(choice: Choice[Any], needed_for: str) -> None:
    if choice.dist == "none" and choice.rejected is not None and choice.ranking is not None:
        closest = next(iter(choice.ranking.fits))
        raise NoEstimate(
            "{}, and nor does any other, but {} needs one. Split the data into populations or modes that do fit, "
            "or name a law with --dist; {} comes closest.",
            _misfit("Weibull", choice.rejected, ""),
            needed_for,
            closest,
            remedies=[{"dist": closest}],
        )


def check_of_all(fitted: Iterable[tuple[Lifetimes, LifeFit]]) -> LackOfFit:
    """One test over several groups or modes."""
    return LackOfFit.over(lack_of_fit(lives, fit) for lives, fit in fitted)


def doubts(dist: str, test: LackOfFit, is_ranked: bool = False) -> list[Message]:
    """About a law that stays although it fails its check."""
    if not test.matters:
        return []
    others = "" if is_ranked else "Without --dist relia chooses a law that fits; life-fit --dist any ranks them."
    return [_misfit(title(dist), test, ", so its B-lives and forecasts are unsafe.", others)]


def _misfit(law: str, test: LackOfFit, consequence: str, advice: str = "") -> Message:
    evidence = f"{p_phrase(test.p_value)}; it misplaces {test.gap:.0%} of the failures"
    words = "the {} distribution does not fit these data ({}){}"
    return caution("lack-of-fit", words, law, evidence, consequence, advice=advice, p_value=test.p_value, level=LEVEL)
