"""The two ways in which an analysis can be refused."""

from collections.abc import Collection

MAX_SIMULATED_ROWS = 100_000_000


class ReliaError(Exception):
    """A refusal that names its cause. `row` is a position in the arrays; the edge turns it into a file line."""

    exit_code = 70

    def __init__(self, message: str, row: int | None = None) -> None:
        super().__init__(message)
        self.row = row


class InputError(ReliaError):
    """Wrong usage, or input that cannot be read."""

    exit_code = 2


class NoEstimate(ReliaError):
    """Readable data from which the estimate does not exist."""

    exit_code = 3


def listing(items: list[str], most: int = 8) -> str:
    """Join items for a message, cutting a long list short."""
    if len(items) > most:
        return f"{', '.join(items[:most])} and {len(items) - most:,} more"
    return ", ".join(items)


def quoted(text: str) -> str:
    """Quote a user's text for a message, cutting a long one short."""
    return f"'{text}'" if len(text) <= 80 else f"'{text[:77]}...'"


def require_choice(name: str, value: object, choices: Collection[object]) -> None:
    """Refuse a misspelt option of a library function, which would otherwise be taken for another."""
    if value not in choices:
        raise InputError(f"{name} takes one of {', '.join(map(str, choices))}, not {value!r}.")
