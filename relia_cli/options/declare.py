"""How an option is declared, and how what a user gives, as text or as a Python value, becomes its value."""

import dataclasses
import datetime
import math
import numbers
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from types import UnionType
from typing import Annotated, Any, Literal, TypeAlias, Union, dataclass_transform, get_args, get_origin

from relia_cli.errors import InputError, quoted
from relia_cli.frozen import Value
from relia_cli.messages import Spelling
from relia_cli.reading.formats.source import Source

COLUMNS, READING, OUTPUT = "Columns", "Reading the file", "Output"
FILE = "FILE"
"""The metavar that marks an input: its value becomes a `Source`, and no output may overwrite it."""

Pairs: TypeAlias = str | Mapping[str, str | float]
"""'shape=2,scale=100', or the same as a dict."""

Repeated: TypeAlias = Iterable[str | float]
"""A flag that may be given several times. Unlike a `Sequence`, its text is not split at commas."""


class Flag(Value):
    """What the command line and the documentation say of an option. With no names it is an argument."""

    names: tuple[str, ...]
    help: str
    metavar: str | None = None
    panel: str | None = None


def flag(*names: str, help: str, metavar: str | None = None, panel: str | None = None) -> Flag:
    return Flag(names, help, metavar, panel)


def column(name: str, help: str, metavar: str = "COLUMN") -> Flag:
    """A flag that gives a column its role."""
    return flag(name, help=help, metavar=metavar, panel=COLUMNS)


class Rule(Value):
    """A condition on an option's number, or on each number of a list. Put it in the option's `Annotated`."""

    holds: Callable[[float], bool]
    wording: str


POSITIVE = Rule(lambda value: value > 0, "above 0")
NOT_NEGATIVE = Rule(lambda value: value >= 0, "0 or more")
SHARE = Rule(lambda value: 0 <= value <= 1, "from 0 to 1, such as 0.7")
PROBABILITY = Rule(lambda value: 0 < value < 1, "between 0 and 1, such as 0.9")
LEVEL = Rule(PROBABILITY.holds, "between 0 and 1, or a percentage, such as 0.9 or 90%")


class Option(Value):
    """One field of an `Options`.

    `str`, `int`, `float`, `bool` and `Literal` are what they seem, and in a union the first counts. A `Sequence` is a
    list with commas between, which repeating the flag extends; an `Iterable` is a flag that is only repeated.
    """

    name: str
    default: Any
    kind: Any  # of one value
    container: Any  # Sequence, Iterable or None
    flag: Flag
    rules: tuple[Rule, ...]

    @classmethod
    def of(cls, declared: dataclasses.Field[Any]) -> "Option":
        kind, described, *rules = get_args(declared.type)
        kind, container = _first_of(kind), None
        if get_origin(kind) in (Sequence, Iterable):
            kind, container = _first_of(get_args(kind)[0]), get_origin(kind)
        return cls(declared.name, declared.default, kind, container, described, tuple(rules))

    @property
    def spelling(self) -> Spelling:
        return Spelling(self.flag.names[0] if self.flag.names else self.flag.metavar or self.name)

    @property
    def choices(self) -> tuple[str, ...]:
        return get_args(self.kind) if get_origin(self.kind) is Literal else ()

    def of_repeats(self, typed: Sequence[str]) -> Any:
        """From each time that the flag was typed. Repeating a list with commas extends it."""
        if self.container is None and len(distinct := list(dict.fromkeys(typed))) > 1:
            raise InputError(
                "{} takes one value, but has both {} and {}. Keep one.", self.spelling, *map(quoted, distinct[:2])
            )
        return typed[0] if self.container is None else ",".join(typed) if self.container is Sequence else list(typed)

    def convert(self, given: Any) -> Any:
        if given is None or given is self.default:
            return self.default
        if self.container is None:
            return self._one(given)
        is_single = isinstance(given, str | Mapping) or not isinstance(given, Iterable)
        if self.flag.metavar == FILE:
            is_single = not isinstance(given, list | tuple)
        items = [given] if is_single else list(given)
        if self.container is Sequence and isinstance(given, str):
            items = [item.strip() for item in given.split(",")]
            if self.kind is not str and any(re.fullmatch(r"0\d\d", item) for item in items[1:]):
                raise InputError(
                    "{} takes a list with commas between; write 1000 with no thousands mark.", self.spelling
                )
        return tuple(map(self._one, items)) or self.default

    def _one(self, given: Any) -> Any:
        if self.flag.metavar == FILE:
            return Source.of(given)
        if self.kind in (int, float):
            return self._number(given)
        if self.kind is bool:
            if given not in (True, False):
                raise InputError("{} takes True or False, not {}.", self.spelling, repr(given))
            return bool(given)
        if self.choices and not (isinstance(given, str) and given in self.choices):
            raise InputError("{} takes one of {}, not {}.", self.spelling, ", ".join(self.choices), quoted(str(given)))
        return self._text(given)

    def _text(self, given: Any) -> Any:
        if isinstance(given, Mapping) and "=" in (self.flag.metavar or ""):
            return {str(name): self._text(value) for name, value in given.items()}
        if isinstance(given, datetime.date):
            return given.isoformat().removesuffix("T00:00:00")
        if self.flag.metavar == "YEARS" and isinstance(given, Iterable) and not isinstance(given, str):
            return ",".join(map(self._text, given))
        if not isinstance(given, str | numbers.Real) and not hasattr(given, "item"):
            raise InputError("{} takes text, not {}.", self.spelling, repr(given))
        return str(given)

    def _number(self, given: Any) -> float:
        text = given.strip() if isinstance(given, str) else ""
        percent = text.endswith("%") and bool({LEVEL, PROBABILITY, SHARE} & set(self.rules))
        try:
            number = math.nan if isinstance(given, bool) else float(text[:-1] if percent else given)
        except (TypeError, ValueError):
            number = math.nan
        if not math.isfinite(number) or (self.kind is int and not number.is_integer()):
            whole = "whole " if self.kind is int else ""
            raise InputError("{} takes a {}number, not {}.", self.spelling, whole, quoted(str(given)))
        if percent or (LEVEL in self.rules and 50 <= number < 100):
            number = float(f"{number / 100:.15g}")
        for rule in self.rules:
            if not rule.holds(number):
                raise InputError("{} must be {}, not {}.", self.spelling, rule.wording, given)
        return number if self.kind is float else int(given) if str(given).isdecimal() else int(number)


def _first_of(kind: Any) -> Any:
    return get_args(kind)[0] if get_origin(kind) in (Union, UnionType) else kind


@dataclass_transform(kw_only_default=True, frozen_default=True, field_specifiers=(field,))
class Declared:
    """A subclass is a frozen dataclass of options, which converts and checks its values when it is made.

    Each field is `name: Annotated[type, flag(...), *rules] = default`, named as its long flag is. The `check` of every
    base class runs, so none needs to call another's.
    """

    def __init_subclass__(cls) -> None:
        # The methods below serve every subclass; generating them for each slowed the start of every run.
        dataclass(init=False, kw_only=True, eq=False, repr=False)(cls)

    def __init__(self, **values: Any) -> None:
        defaults = {one.name: one.default for one in dataclasses.fields(self)}  # type: ignore[arg-type]
        if strays := values.keys() - defaults.keys():
            raise TypeError(f"{type(self).__name__} has no option {min(strays)!r}")
        vars(self).update(defaults | values)
        for option in options_of(type(self)):
            object.__setattr__(self, option.name, option.convert(getattr(self, option.name)))
        for base in reversed(type(self).__mro__):
            if "check" in vars(base):
                vars(base)["check"](self)

    def __setattr__(self, name: str, value: Any) -> None:
        raise dataclasses.FrozenInstanceError(f"cannot assign to option {name!r}")

    def check(self) -> None:
        """Refuse values that do not go together."""

    def changed(self) -> list[Option]:
        """The options that differ from their defaults."""
        return [option for option in options_of(type(self)) if getattr(self, option.name) != option.default]


def options_of(declared: Any) -> list[Option]:
    """A class's options, its own before those of its bases."""
    return _options_of(declared)


@cache
def _options_of(declared: Any) -> list[Option]:
    names = dict.fromkeys(name for base in declared.__mro__ for name in vars(base).get("__annotations__", ()))
    fields = {one.name: one for one in dataclasses.fields(declared)}
    return [Option.of(fields[name]) for name in names if name in fields and get_origin(fields[name].type) is Annotated]


def texts(repeated: Repeated | None) -> list[str]:
    """The values of a repeatable option, which are text once it is converted."""
    return [str(value) for value in repeated or ()]
