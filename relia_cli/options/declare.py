"""Turns an annotated function into a command: splices in bundles of flags, checks values, maps errors to exit codes."""

import dataclasses
import inspect
import math
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from enum import Enum
from functools import partial
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import typer
from typer.core import TyperCommand

from relia_cli.errors import InputError, ReliaError, quoted
from relia_cli.wording import say


class Question(Enum):
    """The headings of `relia --help`, in order."""

    AGEING = "Is it wearing out, and how long does it last?"
    FACTORS = "Which group or factor shortens life?"
    REPAIRS = "How many repairs are coming? Can we ship this release?"
    PIPELINES = "Which kilometre of pipeline do we dig first?"
    DECISIONS = "What will the warranty cost? How much must we test?"
    EXTENDED = "What if hazards are not proportional?"
    DATA = "Where do I get data to try?"


@dataclasses.dataclass(frozen=True)
class Rule:
    """A condition on a flag's number, or on each number of a list. Put it in the flag's `Annotated`."""

    holds: Callable[[float], bool]
    wording: str


POSITIVE = Rule(lambda value: value > 0, "above 0")
NOT_NEGATIVE = Rule(lambda value: value >= 0, "0 or more")
PROBABILITY = Rule(lambda value: 0 < value < 1, "between 0 and 1, such as 0.9")


@dataclasses.dataclass(frozen=True)
class Flag:
    """One parameter of a command, and how its text becomes a value.

    `str`, `int`, `float`, `bool` and `Literal` are what they seem; `list[str]` is a repeatable flag, and
    `tuple[float, ...]` or `tuple[str, ...]` is a comma-separated list, which repeating the flag extends.
    """

    name: str
    default: Any
    kind: Any
    info: Any
    rules: tuple[Rule, ...]

    @classmethod
    def of(cls, name: str, annotation: Any, default: Any) -> "Flag":
        kind, info, *rules = get_args(annotation)
        if get_origin(kind) in (Union, UnionType):
            kind = get_args(kind)[0]
        return cls(name, default, kind, info, tuple(rules))

    def parameter(self) -> inspect.Parameter:
        kind, default, info = self.kind, self.default, self.info
        if get_origin(kind) is Literal and info.metavar is None and len("|".join(get_args(kind))) > 22:
            info = copy(info)  # so long a list in the second column would squeeze every flag's help
            info.metavar, info.help = "NAME", f"{info.help} One of: {', '.join(get_args(kind))}."
        if get_origin(kind) is tuple:
            kind, default = list[str], [",".join(map(str, default))] if default else None
        annotation = Annotated[kind, info]  # type: ignore[valid-type]
        return inspect.Parameter(self.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)

    @property
    def spelling(self) -> str:
        return self.info.default if isinstance(self.info.default, str) else self.name.upper()

    def convert(self, given: Any) -> Any:
        if get_origin(self.kind) is list:
            return list(given) if given else self.default
        if get_origin(self.kind) is tuple:
            items = [item.strip() for text in given or () for item in text.split(",")]
            if get_args(self.kind)[0] is not str and any(re.fullmatch(r"0\d\d", item) for item in items[1:]):
                raise InputError(
                    f"{self.spelling} takes a list with commas between; write 1000 with no thousands mark."
                )
            return tuple(self._one(get_args(self.kind)[0], item) for item in items) or self.default
        if given is None:
            return None
        return self._one(self.kind, given)

    def _one(self, kind: Any, given: Any) -> Any:
        if get_origin(kind) is Literal and given not in get_args(kind):
            raise InputError(f"{self.spelling} takes one of {', '.join(get_args(kind))}, not {quoted(given)}.")
        if kind not in (int, float):
            return given
        try:
            number = float(given)
        except ValueError:
            number = math.nan
        if not math.isfinite(number) or (kind is int and not number.is_integer()):
            whole = "whole " if kind is int else ""
            raise InputError(f"{self.spelling} takes a {whole}number, not {quoted(str(given))}.")
        for rule in self.rules:
            if not rule.holds(number):
                raise InputError(f"{self.spelling} must be {rule.wording}, not {given}.")
        return int(given) if kind is int and str(given).isdecimal() else kind(number)


class AsTyped:
    """A mixin that leaves a command's values as they were typed, for `Flag.convert`.

    Typer's own conversion imports Pydantic, which takes 0.2 s: as long as all the rest of a small run.
    """

    def parse_args(self: Any, ctx: Any, args: list[str]) -> list[str]:
        def as_typed(parameter: Any, ctx: Any, value: Any) -> Any:
            if parameter.required and parameter.value_is_missing(value):
                return type(parameter).process_value(parameter, ctx, value)  # Typer words the refusal
            return parameter.callback(ctx, parameter, value) if parameter.callback else value

        for parameter in self.get_params(ctx):
            parameter.process_value = partial(as_typed, parameter)
            if getattr(parameter, "is_flag", False):
                parameter.metavar = " "  # Typer's "<bool>" would suggest that the flag takes a value
        return super().parse_args(ctx, args)  # type: ignore[misc]


class _CommandAsTyped(AsTyped, TyperCommand):
    pass


@contextmanager
def exit_codes() -> Iterator[None]:
    """End every failure with a message and its exit code, never with a traceback."""
    try:
        yield
    except typer.Exit:
        raise
    except ReliaError as error:
        say("error", str(error))
        raise typer.Exit(error.exit_code) from None
    except MemoryError:
        say("error", "out of memory. Analyse a smaller file, or use a machine with more memory.")
        raise typer.Exit(2) from None
    except BrokenPipeError:
        raise typer.Exit(141) from None
    except Exception as error:
        if os.environ.get("RELIA_DEBUG"):
            raise
        say(
            "error", f"a fault in relia ({type(error).__name__}: {error}). RELIA_DEBUG=1 shows where; please report it."
        )
        raise typer.Exit(70) from None


@dataclasses.dataclass(frozen=True)
class Command:
    name: str
    function: Callable[..., None]
    question: Question
    core: bool
    without: tuple[str, ...]

    def build(self) -> Any:
        own: list[Flag] = []
        bundles: dict[str, tuple[Any, list[Flag]]] = {}
        for name, parameter in inspect.signature(self.function).parameters.items():
            if dataclasses.is_dataclass(parameter.annotation):
                fields = [field for field in dataclasses.fields(parameter.annotation) if field.name not in self.without]
                bundles[name] = parameter.annotation, [Flag.of(f.name, f.type, f.default) for f in fields]
            else:
                own.append(Flag.of(name, parameter.annotation, parameter.default))

        def call(**given: Any) -> None:
            def values(flags: list[Flag]) -> dict[str, Any]:
                return {flag.name: flag.convert(given[flag.name]) for flag in flags}

            with exit_codes():
                self.function(**values(own), **{name: kind(**values(flags)) for name, (kind, flags) in bundles.items()})

        every = own + [flag for _, flags in bundles.values() for flag in flags]
        call.__signature__ = inspect.Signature([flag.parameter() for flag in every])  # type: ignore[attr-defined]
        call.__annotations__ = {}  # they would override the signature's
        text = inspect.getdoc(self.function) or ""
        app = typer.Typer(add_completion=False)
        headline = "* " * self.core + text.partition("\n")[0]
        app.command(
            self.name, cls=_CommandAsTyped, help=text, short_help=headline, rich_help_panel=self.question.value
        )(call)
        return typer.main.get_command(app)


DECLARED: dict[str, Command] = {}


def command(
    name: str, question: Question, *, core: bool = False, without: tuple[str, ...] = ()
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Declare a command. A parameter whose type is a dataclass is a bundle: each field becomes a flag.

    `without` names fields of the bundles that this command does not offer; they keep their defaults.
    """

    def declare(function: Callable[..., None]) -> Callable[..., None]:
        DECLARED[name] = Command(name, function, question, core, without)
        return function

    return declare
