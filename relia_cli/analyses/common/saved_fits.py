"""The doubts that a saved fit brings into the next analysis."""

from relia_cli.analyses.common.life_tables import FEW_FAILURES
from relia_cli.errors import quoted
from relia_cli.reading.domains.saved_life import SavedLife
from relia_cli.wording import plural


def doubts_about(name: str, saved: SavedLife, consequence: str) -> list[str]:
    """`consequence` says what too little allowance for the fit's error does to the answer."""
    fit = f"the fit {quoted(name)}"
    doubts = [f"{fit} warned: {text}" for text in saved.warnings if "under ten failures" not in text]
    if not saved.law.uncertain:
        doubts.append(
            f"{fit} has no covariance and counts as exact, so {consequence}. Fit it again by maximum likelihood."
        )
    elif saved.failures is not None and saved.failures < FEW_FAILURES:
        doubts.append(f"{fit} rests on only {plural(saved.failures, 'failure')}, under ten, so {consequence}.")
    return doubts
