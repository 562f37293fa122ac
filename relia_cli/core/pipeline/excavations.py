"""The digs that share one ditch."""

from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats, Ints
from relia_cli.frozen import Frozen


class Excavations(Frozen):
    """`number` is each dig's excavation, from 0, and `first` each excavation's most urgent dig."""

    number: Ints
    first: Ints

    @classmethod
    def of(cls, upstream_weld: Floats, joint: Any) -> "Excavations":
        """From digs in their order: those behind one weld go together, or else those with one joint."""
        places = [
            ("weld", weld) if np.isfinite(weld) else ("dig", at) if name is None else ("joint", name)
            for at, (weld, name) in enumerate(zip(upstream_weld.tolist(), joint, strict=True))
        ]
        numbers = {place: at for at, place in enumerate(dict.fromkeys(places))}
        number = np.array([numbers[place] for place in places], np.int64)
        return cls(number, np.unique(number, return_index=True)[1])

    def __len__(self) -> int:
        return self.first.size

    def least(self, values: Floats) -> Floats:
        """Among each excavation's digs, passing over NaN."""
        found = np.full(len(self), np.nan)
        np.fmin.at(found, self.number, values)
        return found
