"""A warning, a note or the cause of an error, as a value. The edge renders it once; nothing rereads the text.

A template holds relia's own words. It names an option as `--dist weibull`, or in the core as `dist=weibull` between
backticks, and has a field {} for each value. Users' text belongs in the values, which go in last and as they are.
"""

import re
from collections.abc import Callable, Collection, Mapping
from numbers import Number
from typing import Any, TypeAlias

from relia_cli.frozen import Value

Keywords: TypeAlias = Mapping[str, Collection[str] | None]
"""The options of a Python function, each with its choices; None for a switch."""

_OF_THE_CORE = r"`(\w+)(?:=([^`]+))?`"
_FLAG = r"'relia [^']*'|(?<![\w-])(--[a-z][a-z-]*[a-z]|-[xn])\b( (?:\{\d*\}|'[^']*'|[\w.%-]*[\w%]))?"


class Spelling(str):
    """A value that is the name of an option, and is spelled as the template's own are."""

    __slots__ = ()


class LineNumbers(Value):
    """A value that is some lines of an input. `Source.placed` names them as the rows of a frame, if it is one."""

    numbers: tuple[int, ...]

    @classmethod
    def of(cls, *numbers: Any) -> "LineNumbers":
        return cls(tuple(map(int, numbers)))

    def named(self, noun: str = "line", label: Callable[[int], str] = str) -> str:
        more = f" and {len(self.numbers) - 5:,} more" if len(self.numbers) > 5 else ""
        return f"{noun}{'s' * (len(self.numbers) > 1)} {', '.join(map(label, self.numbers[:5]))}{more}"

    def __str__(self) -> str:
        return self.named()


class Message(Value):
    """`advice` is about options, so a report for a reader leaves it out. Its fields follow those of `template`.

    A warning has a `code`. One that comes from a test has its `p_value`, and the `level` at which the test objects.
    """

    template: str
    values: tuple[Any, ...]
    code: str
    advice: str
    p_value: float
    level: float

    def __init__(
        self, template: str, *values: Any, code: str = "", advice: str = "", p_value: float = 1.0, level: float = 0.0
    ) -> None:
        held = tuple(
            value if isinstance(value, Message | LineNumbers | str | Number) else str(value) for value in values
        )
        vars(self).update(template=template, values=held, code=code, advice=advice, p_value=p_value, level=level)

    @classmethod
    def of(cls, text: "str | Message") -> "Message":
        return text if isinstance(text, Message) else cls(text)

    def about(self, lead: str, *values: Any) -> "Message":
        """Led by the part, the group or the file that it concerns."""
        return Message("{}: {}", Message(lead, *values), self, code=self.code, p_value=self.p_value, level=self.level)

    def with_lines(self, name: Callable[[LineNumbers], str]) -> "Message":
        values = (
            name(value)
            if isinstance(value, LineNumbers)
            else value.with_lines(name)
            if isinstance(value, Message)
            else value
            for value in self.values
        )
        return Message(
            self.template, *values, code=self.code, advice=self.advice, p_value=self.p_value, level=self.level
        )

    def text(self, keywords: Keywords | None = None, with_advice: bool = True) -> str:
        """With options as flags, or as the `keywords` of a Python function."""
        template = spelled(f"{self.template} {self.advice}" if self.advice and with_advice else self.template, keywords)

        def said(value: Any) -> Any:
            if isinstance(value, Message):
                return value.text(keywords, with_advice)
            return spelled(value, keywords) if isinstance(value, Spelling) else value

        return template.format(*map(said, self.values)) if self.values else template

    def __format__(self, _: str) -> str:
        raise TypeError("a message goes into another as a value, not through an f-string")


def caution(
    code: str, template: str, *values: Any, advice: str = "", p_value: float = 1.0, level: float = 0.0
) -> Message:
    """A warning. Scripts may rely on its code, and --by merges those of one code."""
    return Message(template, *values, code=code, advice=advice, p_value=p_value, level=level)


def as_said(note: str | Message, keywords: Keywords | None = None, with_advice: bool = True) -> str:
    """A note that is plain text may hold users' words, so it stays as it is."""
    return note if isinstance(note, str) else note.text(keywords, with_advice).strip()


def tip(advice: str, *values: Any) -> Message:
    """A note for the operator alone, which a report leaves out."""
    return Message("", *values, advice=advice)


def flag_of(keyword: str) -> str:
    return {"n": "-n", "covariates": "-x"}.get(keyword, f"--{keyword.replace('_', '-')}")


def spelled(words: str, keywords: Keywords | None) -> str:
    """Relia's own words, with each option as the command line or as Python has it."""
    if "`" in words:
        words = re.sub(_OF_THE_CORE, lambda option: f"{flag_of(option[1])} {option[2] or ''}".rstrip(), words)
    return words if keywords is None else re.sub(_FLAG, lambda option: _as_keyword(option, keywords), words)


def _as_keyword(option: re.Match[str], keywords: Keywords) -> str:
    keyword, following = (
        "covariates" if option[1] == "-x" else (option[1] or "").lstrip("-").replace("-", "_"),
        option[2] or "",
    )
    if keyword not in keywords:
        return option[0]
    choices, word = keywords[keyword], following[1:]
    if choices is None:
        return f"{keyword}=True{following}"
    if word in ("none", "last", ".", *choices) or (choices and word.startswith("{")):
        return f"{keyword}='{word}'"
    return f"{keyword}={word}" if re.match(r"[{'\d]", word) else f"{keyword}={following}"
