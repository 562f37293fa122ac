"""Long tables through pyarrow: as lines of text, byte for byte what Python would write, and as Parquet.

`pyarrow.array` imports pandas, which takes longer than a million rows do, so arrays are made from buffers.
"""

from collections.abc import Callable, Sequence
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
from pyarrow import compute

from relia_cli.report import Columns, chunks_of, plain, plain_column

# Between these, Arrow and Python spell every number alike.
_LEAST_ALIKE, _GREATEST_ALIKE = 1e-4, 1e9


def _numbers(values: Any) -> Any:
    values = np.ascontiguousarray(values)
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), values.size, [None, pa.py_buffer(values)])


def _texts(texts: Sequence[str]) -> Any:
    encoded = [text.encode(errors="backslashreplace") for text in texts]
    ends = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    return pa.Array.from_buffers(
        pa.large_string(), len(texts), [None, pa.py_buffer(ends), pa.py_buffer(b"".join(encoded))]
    )


def _spelled(values: Any, spell: Callable[[Any], str]) -> Any:
    """Each value's text. `spell` has the say for all but ordinary numbers, and is asked once for each distinct one."""
    if not isinstance(values, np.ndarray) or values.dtype not in (np.float64, np.int64, np.int32, np.int8):
        listed = values.tolist() if isinstance(values, np.ndarray) else values
        if not set(map(type, listed)) <= {str, type(None)}:  # 1, 1.0 and True would be one key
            return _texts([spell(plain(value)) for value in listed])
        position = {value: at for at, value in enumerate(dict.fromkeys(listed))}
        codes = np.fromiter(map(position.__getitem__, listed), np.int64, len(listed))
        return _texts(list(map(spell, position))).take(_numbers(codes))
    if values.dtype.kind == "i":
        return _numbers(values).cast(pa.large_string())
    size = np.abs(values)
    odd = ~((size >= _LEAST_ALIKE) & (size < _GREATEST_ALIKE)) & (size != 0)
    if not odd.any():
        whole = values[0] % 1 == 0 and (values == (rounded := values.astype(np.int64))).all()
        return _numbers(rounded if whole else values + 0.0).cast(pa.large_string())
    distinct, codes = np.unique(values[odd], return_inverse=True)
    order = np.cumsum(~odd) - 1
    order[odd] = order[-1] + 1 + codes
    usual = _numbers(values[~odd] + 0.0).cast(pa.large_string())
    return pa.concat_arrays([usual, _texts(list(map(spell, plain_column(distinct))))]).take(_numbers(order))


def lines(chunk: Columns, before: Sequence[str], ending: str, spell: Callable[[Any], str]) -> memoryview:
    """For each row: the text `before` each column and its value, and then the `ending`."""
    *leads, last, nothing = _texts([*before, ending, ""])
    parts = [
        part for lead, values in zip(leads, chunk.values(), strict=True) for part in (lead, _spelled(values, spell))
    ]
    joined = compute.binary_join_element_wise(*parts, last, nothing)
    ends = np.frombuffer(joined.buffers()[1], np.int64, len(joined) + 1)
    return memoryview(joined.buffers()[2])[ends[0] : ends[-1]]


def write_parquet(table: Any, file: BinaryIO) -> None:
    """Null stands for what is undefined. Columns take their types from the first piece, and numbers stay wide."""
    from pyarrow import parquet

    def column(values: Any) -> Any:
        if isinstance(values, np.ndarray) and values.dtype.kind in "iubf":
            return pa.array(values, mask=~np.isfinite(values))
        cells = plain_column(values)
        kinds = set(map(type, cells)) - {type(None)}
        if str in kinds:
            return pa.array(
                [cell if cell is None else str(cell).encode(errors="backslashreplace").decode() for cell in cells],
                pa.string(),
            )
        return pa.array(cells, pa.bool_() if kinds == {bool} else pa.float64())

    pieces = (pa.table({name: column(values) for name, values in chunk.items()}) for chunk in chunks_of(table))
    first = next(pieces)
    with parquet.ParquetWriter(pa.PythonFile(file, "w"), first.schema) as writer:
        writer.write_table(first)
        for piece in pieces:
            writer.write_table(piece.cast(first.schema))
