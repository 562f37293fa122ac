"""The figures of downtime: for the whole fleet, and by asset, month, cause and fate."""

from functools import cached_property
from typing import Any

import numpy as np

from relia_cli.analyses.assets.downtime.options import DowntimeOptions
from relia_cli.core.arrays import Bools, Floats, Ints, sum_by
from relia_cli.core.assets.downtime import Account, Downtime
from relia_cli.core.assets.stops import FATES, MERGED, PLANNED
from relia_cli.core.labels import Labels
from relia_cli.frozen import Frozen
from relia_cli.reading.columns.dates import SECONDS_IN
from relia_cli.reading.domains.register import NO_LABEL
from relia_cli.reading.domains.stops import StopData
from relia_cli.report import Columns, with_limits

BAD_ACTOR = 0.05


class DowntimeTables(Frozen):
    data: StopData
    options: DowntimeOptions

    @cached_property
    def found(self) -> Downtime:
        return Downtime(self.data.log, SECONDS_IN[self.options.unit_of_time])

    def _if_timed(self, values: Any) -> Any:
        return values if self.data.has_lengths else np.asarray(values) * np.nan

    def _cost(self, group: Ints, size: int, counted: Bools) -> Floats:
        cost = self.data.cost
        return np.full(size, np.nan) if cost is None else sum_by(group, np.nan_to_num(cost) * counted, size).round(8)

    def _figures(self, account: Account, group: Ints) -> Columns:
        """`group` is that of each row of the log."""
        level, slo = self.options.level, self.options.slo
        availability = self._if_timed(np.array(account.availability(level)))
        return (
            {"failures": account.failures, "uptime": account.uptime}
            | {"downtime": self._if_timed(account.downtime), "planned": self._if_timed(account.planned)}
            | {"cost": self._cost(group, account.failures.size, self.found.fates >= MERGED)}
            | with_limits("mtbf", *account.mtbf(level))
            | with_limits("mttr", *account.mttr(level))
            | with_limits("availability", *availability)
            | ({} if slo is None else {"budget_used": (1 - availability[0]) / (1 - slo)})
        )

    @cached_property
    def summary(self) -> dict[str, Any]:
        found, whole, every = self.found, self.found.whole(), np.zeros(self.data.lines.size, np.intp)
        return (
            {"units": int((found.log.last > found.log.first).sum()), "exposure": whole.exposure[0]}
            | {name: values[0] for name, values in self._figures(whole, every).items()}
            | {
                "open": self._if_timed(found.unplanned.open.sum()),
                "unknown": self._if_timed(found.unplanned.unknown.sum()),
            }
            | {"planned_cost": self._cost(every, 1, found.fates == PLANNED)[0], "mttr_median": found.median_repair}
            | {"operational_availability": self._if_timed(whole.uptime[0] / whole.exposure[0])}
            | {"bad_actors": int(self.assets["bad_actor"].sum())}
        )

    @cached_property
    def measure(self) -> str:
        """What assets and causes are ranked by."""
        cost = self._cost(np.zeros(self.data.lines.size, np.intp), 1, self.found.fates >= MERGED)[0]
        return "downtime" if self.found.unplanned.length.any() else "cost" if cost > 0 else "failures"

    def _ranked(self, table: Columns, kept: Bools) -> Columns:
        order = np.lexsort((-table["failures"], -np.nan_to_num(table["cost"]), -table[self.measure]))
        return {name: values[order[kept[order]]] for name, values in table.items()}

    @cached_property
    def assets(self) -> Columns:
        account = self.found.by_asset()
        table = {"unit": np.array(self.data.names, object)} | self._figures(account, self.data.log.asset)
        table |= {"ratio": account.ratio, "p_holm": account.p_holm, "bad_actor": account.p_holm < BAD_ACTOR}
        return self._ranked(table, account.exposure > 0)

    @cached_property
    def months(self) -> Columns:
        first, last = (
            np.datetime64(int(time), "s").astype("datetime64[M]")
            for time in (self.data.window[0], self.data.window[1] - 1)
        )
        months = np.arange(first, last + 2)
        edges = months.astype("datetime64[s]").astype(float)
        month = np.searchsorted(edges[1:-1], self.data.log.start, "right")
        return {"month": np.datetime_as_string(months[:-1]).tolist()} | self._figures(
            self.found.by_period(edges), month
        )

    @cached_property
    def causes(self) -> Columns:
        mode = self.data.mode or Labels(np.zeros(self.data.lines.size, np.intp), [NO_LABEL])
        account, counted = self.found.by_cause(mode.codes, len(mode)), self.found.fates >= MERGED
        table = {"mode": np.array(mode.names, object), "failures": account.failures}
        table |= {"downtime": self._if_timed(account.downtime), "mttr": account.mttr(self.options.level).estimate}
        table["cost"] = self._cost(mode.codes, len(mode), counted)
        table = self._ranked(table, sum_by(mode.codes, counted, len(mode)) + account.downtime > 0)
        share = table[self.measure] / table[self.measure].sum()
        acute, chronic = (
            table["mttr"] > self.summary["mttr"] * (1 + 1e-12),
            table["failures"] > self.usual_failures(table),
        )
        kind = np.array(["neither", "acute", "chronic", "both"], object)[acute + 2 * chronic]
        return table | {"share": share, "cumulative": share.cumsum(), "class": kind}

    @staticmethod
    def usual_failures(causes: Columns) -> float:
        return float(causes["failures"].sum() / max((causes["failures"] > 0).sum(), 1))

    def rows(self) -> Columns:
        fates = self.found.fates
        cost = self._cost(fates, len(FATES), np.ones(fates.size, bool))
        return {"fate": list(FATES), "rows": np.bincount(fates, minlength=len(FATES)), "cost": cost}
