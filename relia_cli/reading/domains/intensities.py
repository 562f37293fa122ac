"""What a simulation can start from, other than events: a table of rates, a saved fit, given uniforms."""

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.recurrent.intensities import PARAMETERS, Intensity, Parametric, Tabulated
from relia_cli.errors import InputError
from relia_cli.frozen import Frozen
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.columns.roles import Column, Role, missing_column
from relia_cli.reading.columns.table import Table
from relia_cli.reading.domains.ages import not_negative
from relia_cli.reading.domains.saved import read_result, saved_number
from relia_cli.reading.formats.layout import Header
from relia_cli.reading.formats.source import Input

NO_MEAN_FUNCTION = "a mean function (mcf) is no process to simulate from. Fit --model nonparametric or power-law."
NO_KIJIMA = "a Kijima model is no Poisson process, so nhpp-sim cannot simulate it. Fit --model power-law."
_LAYOUTS = ({"start", "end", "rate"}, {"time", "rate"}, {"time", "cumulative"})


class Process(Frozen):
    """An intensity, and the range of the data or table that it comes from."""

    intensity: Intensity
    span: tuple[float, float] | None

    @classmethod
    def of_table(cls, table: Tabulated) -> "Process":
        return cls(table, (float(table.time[0]), float(table.time[-1])))


class RateReader(Reader[Process]):
    reads_estimates = True

    def roles(self) -> list[Role]:
        names = ("start", "end", "time", "rate", "cumulative")
        return [Role(name, None, flag="--rates", automatic=True) for name in names]

    def choose(self, header: Header, found: dict[str, Column]) -> dict[str, Column]:
        if header.has("at_risk") and header.has("cumulative"):
            raise InputError("--rates: the table 'curve' lacks its start and its jumps. Use --table knots, or --fit.")
        layouts = [layout for layout in _LAYOUTS if layout <= set(found)]
        if not layouts:
            raise missing_column(
                header, "the rates", "--rates takes start, end, rate; time, rate; or time, cumulative."
            )
        if len(layouts) > 1:
            raise InputError("--rates: keep only the columns start, end, rate; or time, rate; or time, cumulative.")
        return {role: column for role, column in found.items() if role in layouts[0]}

    def read(self, table: Table) -> Process:
        if "rate" in table:
            table.refuse(table.numbers("rate") < 0, "rate", "is negative, and no rate can be. Correct the cell.")
        if "start" in table:
            start, end = not_negative(table, "start"), table.numbers("end")
            table.refuse(end <= start, "end", "is not after its start. Correct one of them.")
            table.refuse(
                ~np.isclose(start, np.append(start[0], end[:-1]), rtol=1e-12, atol=0),
                "start",
                "is not where the row before ends. List the steps in order, with a rate of 0 for any gap.",
            )
            return Process.of_table(Tabulated.of_steps(np.append(start[0], end), table.numbers("rate")))
        time = not_negative(table, "time")
        table.refuse(np.diff(time, prepend=0) < 0, "time", "is before the time above it. Sort the rows.")
        if time[-1] == time[0]:
            raise InputError("--rates: the table covers no time. It needs at least two different times.")
        if "rate" in table:
            return Process.of_table(Tabulated.of_lines(time, table.numbers("rate")))
        cumulative = table.numbers("cumulative")
        falls = np.diff(cumulative, prepend=cumulative[0]) < 0
        table.refuse(falls, "cumulative", "is below the value above it, which is a negative rate. Correct it.")
        return Process.of_table(Tabulated(time, cumulative))


class UniformReader(Reader[Floats]):
    def roles(self) -> list[Role]:
        return [Role("uniform", None, flag="--uniforms")]

    def choose(self, header: Header, found: dict[str, Column]) -> dict[str, Column]:
        if header.lone_column is None:
            raise InputError("--uniforms takes a file of one column, with numbers between 0 and 1.")
        return {"uniform": Column(self.roles()[0], header.lone_column)}

    def read(self, table: Table) -> Floats:
        values = table.numbers("uniform")
        table.refuse(
            (values <= 0) | (values >= 1), "uniform", "is not between 0 and 1, as --uniforms needs. Correct it."
        )
        return values


def saved_process(source: Input) -> Process:
    result = read_result(source, "nhpp-fit")
    summary = result["summary"]
    model = str(summary.get("model"))
    if model == "mcf":
        raise InputError("--fit: {}", NO_MEAN_FUNCTION)
    if model.startswith("kijima"):
        raise InputError("--fit: {}", NO_KIJIMA)
    start, end = saved_number(summary, "start"), saved_number(summary, "end")
    if model in PARAMETERS and 0 <= start < end:
        values = {name: saved_number(summary, name) for name in PARAMETERS[model]}
        return Process(Parametric.of(model, values), (start, end))
    knots = result["tables"].get("knots", [])
    time, cumulative = (np.array([saved_number(row, name) for row in knots]) for name in ("time", "cumulative"))
    if time.size < 2 or not 0 <= time[0] < time[-1] or min(np.diff(time).min(), np.diff(cumulative).min()) < 0:
        raise InputError("--fit: the saved result holds neither a model nor a rising table of knots. Save it again.")
    return Process.of_table(Tabulated(time, cumulative))
