import pytest
from scipy import stats

COUNTS = [30, 25, 20, 16, 13, 10, 8, 6, 5, 4, 3, 3, 2, 1, 1, 0, 1, 4, 7, 10]


def table(counts):
    return "time,events\n" + "".join(f"{week},{count}\n" for week, count in enumerate(counts, 1))


def test_a_late_surge_raises_the_upper_limit_and_changes_the_conclusion(relia):
    tails = {w: stats.binom.sf(sum(COUNTS[-w:]) - 1, sum(COUNTS[-3 * w :]), 1 / 3) for w in (1, 2, 4)}
    weeks = min(tails, key=tails.get)

    result = relia.json("srgm-compare --forecast 1", table(COUNTS))

    assert result.summary["surge_p_value"] == pytest.approx(3 * tails[weeks])
    assert result.summary["forecast_upper"] == stats.nbinom.ppf(0.975, sum(COUNTS[-weeks:]) + 0.5, weeks / (weeks + 1))
    assert "risen lately" in result.warnings
    assert "slowing down" not in relia("srgm-compare --format table", table(COUNTS)).out


def test_a_calm_end_is_not_warned_of(relia):
    result = relia.json("srgm-compare", table(sorted(COUNTS, reverse=True)))

    assert result.summary["surge_p_value"] == 1 and "risen" not in result.warnings
