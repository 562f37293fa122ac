"""Columns that have types already: those of a data frame, a dict, or an Arrow table."""

import datetime
import decimal
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats, Ints
from relia_cli.errors import InputError
from relia_cli.frozen import Value
from relia_cli.reading.formats.cells import Cells, Stored, TypedCells
from relia_cli.reading.formats.layout import MAX_COLUMNS
from relia_cli.reading.formats.source import Dialect

_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
_SECONDS |= {"months": 2_629_800, "years": 31_557_600}


class TypedColumns(Value):
    """`read` gives the cells of the columns at some positions: of all rows, or of a sample of about so many."""

    names: list[str]
    rows: int
    read: Callable[[Sequence[int], int | None], list[Cells]]

    def __post_init__(self) -> None:
        if not any(self.names):
            raise InputError("the data have no columns.")
        if len(self.names) > MAX_COLUMNS:
            raise InputError(f"{len(self.names):,} columns are over the limit of {MAX_COLUMNS:,}. Pass fewer.")

    def cells(self, used: Sequence[int]) -> dict[int, Cells]:
        return dict(zip(used, self.read(used, None), strict=True))

    def sample(self, size: int) -> list[list[str]]:
        columns = [cells.texts for cells in self.read(range(len(self.names)), size)]
        return [list(row) for row in zip(*columns, strict=True)]


def sampled_rows(rows: int, size: int) -> Ints:
    """The first rows, and others at even steps down to the last."""
    return np.union1d(np.arange(min(rows, size // 2)), np.linspace(0, rows - 1, min(rows, size)).astype(int))


def columns_of(frame: Any, dialect: Dialect) -> TypedColumns:
    import pandas as pd

    if isinstance(frame, Mapping):
        try:
            frame = pd.DataFrame(dict(frame))
        except (ValueError, TypeError) as error:
            raise InputError("a dict of data needs one list for each column, all of one length ({}).", error) from None
    elif not isinstance(frame, pd.DataFrame | pd.Series):
        frame = _from_arrow(frame)
    if isinstance(frame, pd.Series):
        frame = frame.to_frame(name="time" if frame.name is None else frame.name)
    if named := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(named)

    def read(positions: Sequence[int], size: int | None) -> list[Cells]:
        rows = frame if size is None else frame.iloc[sampled_rows(len(frame), size)]
        return [series_cells(rows.iloc[:, at], dialect) for at in positions]

    return TypedColumns([" ".join(str(name).split()) for name in frame.columns], len(frame), read)


def _from_arrow(stream: Any) -> Any:
    import pyarrow

    try:
        column = pyarrow.chunked_array(stream)
        if pyarrow.types.is_struct(column.type):
            return pyarrow.Table.from_struct_array(column).to_pandas(integer_object_nulls=True, date_as_object=True)
        return column.to_pandas(integer_object_nulls=True).rename(getattr(stream, "name", None) or None)
    except pyarrow.ArrowException as error:
        raise InputError("the frame has a column that Arrow cannot pass on ({}). Drop it, or cast it.", error) from None


def _widened(narrow: Any) -> Floats:
    """By the shortest decimal, so that a float32's 0.3 is 0.3."""
    distinct, codes = np.unique(narrow, return_inverse=True)
    return distinct.astype(str).astype(float)[codes]


def series_cells(series: Any, dialect: Dialect) -> Cells:
    import pandas as pd

    if series.dtype == object and pd.api.types.infer_dtype(series) != "integer":  # as floats, long ids would merge
        series = series.infer_objects()
    if series.dtype.kind == "f" and series.dtype.itemsize < 8:
        series = pd.Series(_widened(series.to_numpy(f"f{series.dtype.itemsize}", na_value=np.nan)))
    kind = "O" if isinstance(series.dtype, pd.CategoricalDtype) else series.dtype.kind

    def coded() -> tuple[Ints, list[str]]:
        try:
            codes, distinct = pd.factorize(series)
        except TypeError:  # such as lists
            codes, distinct = pd.factorize(series.map(str))
        texts = [as_text(value, dialect) for value in (distinct.to_numpy() if kind == "f" else distinct)]
        return np.where(codes < 0, len(texts), codes), [*texts, ""] if (codes < 0).any() else texts

    if (
        kind == "O"
        and len(known := series.dropna())
        and isinstance(known.iloc[0], decimal.Decimal | int)
        and series.dtype == object
    ):
        with suppress(TypeError, ValueError):  # exact decimals, or whole numbers and truth values with gaps
            return TypedCells("number", series.astype(float).to_numpy(), coded)
    if kind in "iufb":
        return TypedCells("flag" if kind == "b" else "number", series.to_numpy(float, na_value=np.nan) + 0.0, coded)
    if kind == "m":
        unit = duration_unit(dialect)
        seconds: Floats = series.dt.total_seconds().to_numpy(float, na_value=np.nan)
        return TypedCells("number", seconds / _SECONDS[unit], coded, unit)
    cells = TypedCells("category" if isinstance(series.dtype, pd.CategoricalDtype) else "text", None, coded)
    if cells.kind == "category" and series.cat.ordered:
        cells.order = [as_text(value, dialect).strip() for value in series.cat.categories]
    return cells


def duration_unit(dialect: Dialect) -> str:
    return dialect.time_unit or "days"


def as_text(value: Any, dialect: Dialect) -> str:
    """A value as a label or a message shows it. Numbers and dates are exact, and free of any locale."""
    if isinstance(value, str):
        return value
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, bool | np.bool_):
        return str(value)
    if isinstance(value, datetime.timedelta):
        return Stored(f"{value.total_seconds() / _SECONDS[duration_unit(dialect)]!r} {duration_unit(dialect)}")
    if isinstance(value, datetime.date):
        return Stored(value.isoformat().removesuffix("T00:00:00"))
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return Stored(str(value).removesuffix(".0"))
