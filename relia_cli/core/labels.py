"""A column of labels, coded once."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats, Ints
from relia_cli.frozen import Frozen


class Labels(Frozen):
    """Row i has the label `names[codes[i]]`. Names are sorted and all occur; `values` holds them if all are numbers."""

    codes: Ints
    names: Sequence[str]
    values: Floats | None = None

    @classmethod
    def of(cls, labels: Any) -> "Labels":
        """From one label for each row. The levels are sorted."""
        distinct, codes = np.unique(np.asarray(labels), return_inverse=True)
        values = distinct.astype(float) if distinct.dtype.kind in "iuf" else None
        return cls(codes, [str(name) for name in distinct], values)

    @classmethod
    def crossed(cls, columns: Sequence["Labels"]) -> "Labels":
        """One label for each combination that occurs."""
        crossed = columns[0]
        for other in columns[1:]:
            pairs, codes = np.unique(crossed.codes.astype(np.int64) * len(other) + other.codes, return_inverse=True)
            names = [f"{crossed.names[pair // len(other)]}, {other.names[pair % len(other)]}" for pair in pairs]
            crossed = cls(codes, names)
        return crossed

    def __len__(self) -> int:
        """The number of distinct labels."""
        return len(self.names)

    def take(self, rows: Any) -> "Labels":
        codes = self.codes[rows]
        if codes.size and not (codes != codes[0]).any():  # as for each part of `by`; a sort would cost five times more
            kept, codes = codes[:1], codes * 0
        else:
            kept, codes = np.unique(codes, return_inverse=True)
        values = None if self.values is None else self.values[kept]
        return Labels(codes, [self.names[code] for code in kept.tolist()], values)

    def split(self) -> list[Ints]:
        """The rows of each label, in file order."""
        order = np.argsort(self.codes, kind="stable")
        return np.split(order, np.cumsum(np.bincount(self.codes, minlength=len(self)))[:-1])

    def texts(self) -> Any:
        """Each row's label."""
        return np.array(self.names, dtype=object)[self.codes]
