"""What a command asks of a file, and which column answers."""

import re
from collections.abc import Sequence
from typing import Literal

from relia_cli.errors import InputError, MissingRole, listing, quoted
from relia_cli.frozen import Value
from relia_cli.messages import Message, Spelling, flag_of
from relia_cli.reading.formats.layout import Header
from relia_cli.reading.formats.records import normalised

Kind = Literal["number", "age", "label", "key", "status", "date", "number or label", "number or date", "unread"]

# Each set of names marks one of relia's own tables of estimates.
_ESTIMATE_TABLES = (
    {"name", "estimate", "se", "lower", "upper"},
    {"term", "coef", "se"},
    {"p", "time", "lower", "upper"},
    {"time", "survival", "lower", "upper"},
    {"setting", "time", "survival"},
    {"time", "cum_hazard"},
    {"time", "fraction", "ttt", "scaled"},
    {"time", "at_risk", "cumulative"},
    {"time", "at_risk", "failures", "hazard"},
    {"time", "rank", "fraction"},
    {"mode", "time", "incidence"},
    {"time", "difference", "se"},
    {"start", "end", "exposure", "rate"},
    {"period", "covered", "expected", "lower", "upper"},
)
NO_HEADER_ADVICE = "give --no-header: the columns are then called 1, 2, 3 and so on"


def names_a_column(given: str | None) -> bool:
    """Whether a column's flag was given, and not as `none`, which turns its role off."""
    return given is not None and given.lower() != "none"


class Role(Value):
    """A column that a command can use.

    `given` is what the user typed after the flag. Without it, a column whose normalised header matches `automatic`
    (a regular expression; True for the role's own name) takes the role. An `age` is a number that may end in +;
    a `key` is text to match on, which needs no sorting. An `unread` column is only loaded, to look back at.
    """

    name: str
    given: str | None
    kind: Kind = "number"
    flag: str = ""  # by default --NAME
    automatic: bool | str = False
    may_be_empty: bool = False  # an empty cell has a meaning; it is read as NaN, or as the label ""
    vital: bool = False  # an unreadable cell may be the worst case, so errors do not suggest dropping its row
    dash_is_empty: bool = False
    empty_is_survivor: bool = False
    survivor_values: Sequence[str] = ()  # labels that mean the same as an empty cell
    failure_values: Sequence[str] = ()  # for a status
    one_is_censored: bool = False
    needed_as: str = ""  # what the column holds, if the analysis cannot do without it
    may_be_typed: bool = False  # a date in place of a column's name holds for every row
    may_be_year: bool = False  # a bare year will do for a date

    @property
    def spelling(self) -> Spelling:
        return Spelling(self.flag or flag_of(self.name))

    @property
    def turned_off(self) -> bool:
        return self.given is not None and not names_a_column(self.given)

    def matches(self, name: str) -> bool:
        """Whether a normalised header answers to this role."""
        if self.given is not None:
            return not self.turned_off and name == normalised(self.given)
        if isinstance(self.automatic, str):
            return bool(re.fullmatch(self.automatic, name))
        return self.automatic and name == self.name


def by_roles(headers: Sequence[str] | None) -> list[Role]:
    return [Role(f"by:{header}", header, "label", flag="--by") for header in headers or ()]


class Column(Value):
    role: Role
    position: int
    rivals: tuple[int, ...] = ()  # other columns that answer to the role: an error only if the role is used


def find_columns(header: Header, roles: Sequence[Role]) -> dict[str, Column]:
    names = [normalised(name) for name in header.names]
    found: dict[str, Column] = {}
    claimed: set[int] = set()
    for role in sorted(roles, key=lambda role: role.given is None):
        positions = [at for at, name in enumerate(names) if name and role.matches(name)]
        if role.given is None:
            positions = [at for at in positions if at not in claimed]
        elif not positions and not role.turned_off:
            raise InputError(
                "{}: there is no column {}. {}", role.spelling, quoted(role.given), _on_offer(header, role.given)
            )
        elif role.spelling != "--where":
            claimed.update(positions)
        if positions:
            found[role.name] = Column(role, positions[0], tuple(positions[1:]))
    return {role.name: found[role.name] for role in roles if role.name in found}


def check_rivals(header: Header, column: Column) -> None:
    if not column.rivals:
        return
    first, second = header.names[column.position], header.names[column.rivals[0]]
    if normalised(first) == normalised(second):
        raise InputError(
            "duplicate header {}{}, in columns {} and {}. Rename one of them.",
            quoted(first),
            header.place,
            column.position + 1,
            column.rivals[0] + 1,
        )
    raise InputError(
        "both {} and {} fit {}. Name one with that flag.", quoted(first), quoted(second), column.role.spelling
    )


def missing_column(header: Header, what: str | Message, remedy: str) -> InputError:
    return MissingRole("no column holds {}. {} {}", Message.of(what), Message(remedy), _on_offer(header))


def require_needed(header: Header, roles: Sequence[Role], found: dict[str, Column]) -> None:
    for role in roles:
        if role.needed_as and role.name not in found:
            raise missing_column(header, role.needed_as, f"Name it with {role.spelling}.")


def _on_offer(header: Header, typed: str = "") -> Message:
    from difflib import get_close_matches

    names = [name for name in header.names if name]
    if header.may_be_data:
        return Message("Line {} was taken for the header. If it is data, {}.", header.line, Message(NO_HEADER_ADVICE))
    if near := get_close_matches(typed, names, n=1):
        return Message("Did you mean {}?", quoted(near[0]))
    if not names:
        return Message("The file has no header line.")
    return Message("The header{} has: {}.", header.place, listing([quoted(name) for name in names], 15))


def refuse_estimates(header: Header) -> None:
    names = set(map(normalised, header.names))
    if names - {"group"} == {"time", "hazard"} or any(marks <= names for marks in _ESTIMATE_TABLES):
        raise InputError(
            "the input is one of relia's own tables of estimates, not data. "
            "A fit travels as JSON: save it with --format json, and pass it with --fit."
        )
