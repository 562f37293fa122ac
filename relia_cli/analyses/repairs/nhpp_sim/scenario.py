"""nhpp-sim's window and report."""

from collections.abc import Iterator, Sequence
from dataclasses import fields
from functools import cache, partial

import numpy as np

from relia_cli.analyses.repairs.dispersion import dispersion_warnings
from relia_cli.core.arrays import Floats
from relia_cli.core.recurrent.histories import Histories
from relia_cli.core.recurrent.intensities import Cyclic, Intensity, Tabulated
from relia_cli.core.recurrent.mean_function import dispersion
from relia_cli.core.recurrent.parametric import fit_process, rank_processes
from relia_cli.core.recurrent.piecewise import piecewise_linear
from relia_cli.core.recurrent.simulation import CountSummary, Simulation
from relia_cli.core.risk_sets import TIE_TOLERANCE
from relia_cli.errors import InputError
from relia_cli.frozen import Frozen
from relia_cli.messages import Message
from relia_cli.progress import progress
from relia_cli.reading.domains.intensities import Process
from relia_cli.report import Chunks, Columns, Fact, Plot, Report, Series
from relia_cli.wording import number, plural

_REALIZATIONS_DRAWN = 3


def fitted_process(histories: Histories, model: str | None) -> tuple[Process, list[Message]]:
    """The process that nhpp-fit would report, and warnings about it."""
    warnings = dispersion_warnings(histories, dispersion(histories), "simulated counts may vary too little.")
    if model in (None, "nonparametric"):
        return Process.of_table(piecewise_linear(histories).knots), warnings
    fit = rank_processes(histories)[0] if model == "all" else fit_process(histories, str(model))
    return Process(fit.curve, (histories.start, histories.end)), warnings


class Scenario(Frozen):
    realizations: int
    window: Sequence[float] | None
    scale: float
    cyclic: bool
    antithetic: bool
    uniforms: Floats | None
    seed: int

    def _window(self, process: Process) -> tuple[float, float]:
        if self.window is None:
            if process.span is None:
                raise InputError("--param needs --window, the time to simulate: B, or A,B.")
            return process.span
        start, end = (process.span[0] if process.span else 0.0, *self.window)[-2:]
        if len(self.window) > 2 or end <= start * (1 + 4 * TIE_TOLERANCE):
            raise InputError(f"--window takes B, or A,B, with B after A; here A is {start:.12g} and B is {end:.12g}.")
        return start, end

    def _intensity(self, process: Process, start: float, end: float) -> Intensity:
        if process.span is None:
            if self.cyclic:
                raise InputError("--cyclic repeats the range of data or of a table, and --param has none.")
            return process.intensity
        first, last = process.span
        if self.cyclic:
            return Cyclic(process.intensity, first, last)
        beyond = start < first * (1 - TIE_TOLERANCE) or end > last * (1 + TIE_TOLERANCE)
        if beyond and isinstance(process.intensity, Tabulated):
            raise InputError(
                f"--window goes beyond the curve, which is known from {first:.12g} to {last:.12g}. "
                "Repeat it with --cyclic, or fit a parametric --model."
            )
        return process.intensity

    def report(self, process: Process, warnings: Sequence[Message] = ()) -> Report:
        start, end = self._window(process)
        intensity = self._intensity(process, start, end)
        simulation = Simulation(
            intensity, start, end, self.realizations, self.seed, self.scale, self.antithetic, self.uniforms
        )

        @cache
        def counted() -> CountSummary:
            with progress("Counting") as advance:
                return simulation.summary(advance)

        def events() -> Iterator[Columns]:
            for rows in simulation.rows():
                entry = {"entry": np.full(rows.time.size, start)} if start else {}
                yield {"unit": rows.unit, "time": rows.time, "event": rows.is_event.astype(np.int8)} | entry

        return Report(
            summary={"seed": self.seed, "realizations": self.realizations, "start": start, "end": end}
            | {"expected": simulation.expected}
            | {
                field.name: partial(lambda name: getattr(counted(), name), field.name) for field in fields(CountSummary)
            },
            tables={"events": Chunks(events)},
            warnings=list(warnings),
            notes=["The intensity is taken as known: the results vary by chance alone, not by the error of a fit."],
            facts=lambda: [
                Fact("Events in a realization, on average", counted().mean),
                Fact("Expected", simulation.expected),
                Fact("Seed", str(self.seed)),
            ],
            title="Simulated events",
            method="Each realization (one simulated unit) is a Poisson process, drawn by inverting its expected "
            "events.",
            plots=lambda: [_plot(simulation)],
            conclusion=lambda: (
                f"From time {number(start)} to {number(end)}, {plural(self.realizations, 'realization')} had "
                f"{number(counted().mean)} events{' on average' * (self.realizations > 1)}, "
                f"where {number(simulation.expected)} are expected."
            ),
        )


def _plot(simulation: Simulation) -> Plot:
    grid = np.linspace(simulation.start, simulation.end, 401)
    seen = np.zeros((min(_REALIZATIONS_DRAWN, simulation.realizations), grid.size))
    for rows in simulation.rows():
        if rows.unit[0] > len(seen):
            break
        for unit, counts in enumerate(seen, 1):
            counts += np.searchsorted(rows.time[rows.is_event & (rows.unit == unit)], grid, side="right")
    expected = simulation.scale * simulation.intensity.between(simulation.start, grid)
    series = [Series(grid, counts, f"unit {unit}", "steps") for unit, counts in enumerate(seen, 1)]
    return Plot(
        "The first realizations", "time", "cumulative events", [Series(grid, expected, "expected", "guide"), *series]
    )
