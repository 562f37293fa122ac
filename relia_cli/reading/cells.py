"""One column's cells, as the file has them."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from relia_cli.core.arrays import Floats, Ints

Coded = tuple[Ints, list[str]]


class Stored(str):
    """A workbook's number or date, which no locale can make ambiguous."""

    __slots__ = ()


class Cells:
    """`plain` holds the numbers if every cell is a finite one with a decimal point; `coded` holds the text.

    Each is worked out when first needed, so a clean column of numbers is never coded as text.
    """

    def __init__(self, plain: Callable[[], Floats | None], coded: Callable[[], Coded]) -> None:
        self._plain, self._coded = plain, coded

    @classmethod
    def of(cls, texts: Sequence[str]) -> "Cells":
        return cls(lambda: _plain_numbers(texts), lambda: _coded(texts))

    @cached_property
    def plain(self) -> Floats | None:
        return self._plain()

    @cached_property
    def coded(self) -> Coded:
        """Each row's position among the distinct texts, which have no outer white space."""
        codes, texts = self._coded()
        stripped = [text if isinstance(text, Stored) else text.strip() for text in texts]
        if stripped == texts:
            return codes, texts
        merged, distinct = _coded(stripped)
        return merged[codes], distinct

    def text(self, row: int) -> str:
        codes, texts = self.coded
        return texts[codes[row]]


def _plain_numbers(texts: Sequence[str]) -> Floats | None:
    try:
        values = np.fromiter(map(float, texts), float, len(texts))
    except ValueError:
        return None
    return values if np.isfinite(values).all() and "_" not in "".join(texts) else None


def _coded(texts: Sequence[str]) -> Coded:
    positions = {text: position for position, text in enumerate(dict.fromkeys(texts))}
    return np.fromiter(map(positions.__getitem__, texts), np.intp, len(texts)), list(positions)
