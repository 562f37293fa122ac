"""Whether failures have risen at the end of the record, which no growth model can follow."""

import numpy as np

from relia_cli.core.confidence import Confidence
from relia_cli.core.growth.record import FailureRecord
from relia_cli.core.recurrent.prediction import CountLaw, count_limits
from relia_cli.core.risk_sets import steps_up_to
from relia_cli.frozen import Value

_SHARES = (1 / 20, 1 / 10, 1 / 5)


class Surge(Value):
    """The last stretch of the record that stands out most, by its `width` and its `failures`."""

    p_value: float = 1.0
    failures: float = 0.0
    width: float = 0.0

    @property
    def found(self) -> bool:
        return self.p_value < 0.01

    @property
    def rate(self) -> float:
        return self.failures / self.width

    def rate_limits(self, confidence: Confidence) -> tuple[float, float]:
        """By Jeffreys's gamma law."""
        from scipy.special import gammaincinv

        return confidence.limits(*gammaincinv(self.failures + 0.5, [confidence.tail, 1 - confidence.tail]) / self.width)

    def forecast_limits(self, span: float, confidence: Confidence) -> tuple[float, float]:
        size = self.failures + 0.5
        return count_limits([CountLaw(size * span / self.width, 1 / size)], confidence)

    def widened(self, limits: tuple[float, float], span: float, confidence: Confidence) -> tuple[float, float]:
        """A forecast's limits; after a surge, the upper one is at least that of the recent rate."""
        if not self.found:
            return limits
        return limits[0], float(np.maximum(limits[1], self.forecast_limits(span, confidence)[1]))


def late_surge(record: FailureRecord) -> Surge:
    """Binomial tests of three last stretches, each against the two like it before, with Bonferroni's factor."""
    from scipy.special import betainc

    def moved_back(time: float) -> float:
        return float(np.append(0.0, record.time)[steps_up_to(record.time, np.array(time))]) if record.grouped else time

    found = [Surge()]
    for share in _SHARES:
        recent = moved_back((1 - share) * record.end)
        earlier = moved_back(max(0.0, record.end - 3 * (record.end - recent)))
        late, both = (record.failures - (record.seen_by(np.array(at)) if at else 0.0) for at in (recent, earlier))
        if recent > earlier and late:
            tail = betainc(late, both - late + 1, (record.end - recent) / (record.end - earlier))
            found.append(Surge(3 * float(tail), float(late), record.end - recent))
    return min(found, key=lambda surge: surge.p_value)
