"""Arrow's columns as cells, and CSV and Parquet through pyarrow.

pyarrow was chosen over polars, which takes longer to import than a million rows take to read, and over arro3, which
cannot pick a Parquet file's columns and uses one thread. All three parse decimals exactly. Its `to_numpy` and `array`
import pandas, so buffers are used instead.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv

from relia_cli.core.arrays import Floats
from relia_cli.reading.formats.cells import Cells, Coded, TypedCells
from relia_cli.reading.formats.records import ONE_COLUMN
from relia_cli.reading.formats.source import MAX_RECORD

_TEXT = pa.dictionary(pa.int32(), pa.string())
_NO_SEPARATOR = "\x1f"  # Arrow refuses NUL; a cell that held this one would send the file the careful way
_BLOCK = MAX_RECORD + 1  # the least that holds any record: small blocks are shared evenly among the threads
_POOL = pa.system_memory_pool()  # Arrow's own pool is twice as slow here, and holds on to what it frees


def values_of(array: Any, dtype: Any) -> Any:
    """The numbers of an array of fixed width, whatever stands under its nulls."""
    return np.frombuffer(array.buffers()[1] or b"", dtype, len(array), array.offset * np.dtype(dtype).itemsize)


def coded(chunks: Sequence[Any]) -> Coded:
    """Dictionary arrays of text without nulls, as one column."""
    unified = pa.chunked_array(chunks, _TEXT).unify_dictionaries(_POOL).chunks
    codes = np.concatenate([values_of(chunk.indices, np.int32) for chunk in unified], dtype=np.intp)
    _POOL.release_unused()
    return codes, unified[0].dictionary.to_pylist()


def _parsed(piece: bytes | memoryview, separator: str, width: int, types: Mapping[int, Any], quoted: bool) -> Any:
    return csv.read_csv(
        pa.BufferReader(piece),
        csv.ReadOptions(column_names=list(map(str, range(width))), block_size=_BLOCK),
        csv.ParseOptions(
            delimiter=separator.replace(ONE_COLUMN, _NO_SEPARATOR),
            quote_char='"' if quoted else False,
            newlines_in_values=quoted,
            ignore_empty_lines=False,
        ),
        csv.ConvertOptions(
            check_utf8=False,
            column_types={str(at): kind for at, kind in types.items()},
            include_columns=list(map(str, types)),
            null_values=[],
        ),
        _POOL,
    )


class Records:
    """Pieces of text that should hold `rows` records of `width` cells each."""

    def __init__(
        self, pieces: Iterable[bytes | memoryview], separator: str, width: int, rows: int, quoted: bool
    ) -> None:
        self._pieces, self._rows = pieces, rows
        self._parse = partial(_parsed, separator=separator, width=width, quoted=quoted)

    def cells(self, used: Sequence[int], numeric: set[int]) -> dict[int, Cells] | None:
        """None unless all records are whole, and every cell of the `numeric` columns is a finite number."""
        numbers: dict[int, Floats] = {at: np.empty(self._rows) for at in numeric}
        texts: dict[int, list[Any]] = {at: [] for at in used if at not in numeric}
        done = 0
        for piece in self._pieces:
            try:
                table = self._parse(piece, types={at: pa.float64() if at in numeric else _TEXT for at in used})
            except pa.ArrowInvalid:
                return None
            if done + len(table) > self._rows:
                return None
            for at, column in numbers.items():
                own = column[done : done + len(table)]
                np.concatenate([values_of(chunk, float) for chunk in table[str(at)].chunks], out=own)
                if not np.isfinite(own).all():
                    return None
            for at, chunks in texts.items():
                chunks += table[str(at)].chunks
            done += len(table)
        _POOL.release_unused()
        if done != self._rows:
            return None
        cells: dict[int, Cells] = {at: TypedCells("text", None, partial(coded, own)) for at, own in texts.items()}
        return cells | {
            at: TypedCells("text", None, partial(self._as_text, at), plain=own) for at, own in numbers.items()
        }

    def _as_text(self, at: int) -> Coded:
        return coded([chunk for piece in self._pieces for chunk in self._parse(piece, types={at: _TEXT})[0].chunks])
