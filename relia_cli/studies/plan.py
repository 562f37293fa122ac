"""A study file, read and checked whole before any step runs."""

import datetime
import os
import re
import shlex
import tomllib
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any

from relia_cli.analyses import MODULES
from relia_cli.analysis import Analysis, declared_in
from relia_cli.engine.run import inputs_of
from relia_cli.engine.selection import Selection
from relia_cli.errors import InputError, listing, quoted
from relia_cli.frozen import Value
from relia_cli.options.command_line import keywords_of
from relia_cli.options.common import Options
from relia_cli.options.declare import options_of
from relia_cli.reading.formats.source import IN_A_STUDY, Source, as_utf8

MOST_BYTES = 1 << 20
MOST_STEPS = 200
_NAME = r"[^\W\d][\w-]*"
_OUTPUT_FLAGS = ("-o", "--output", "--plot-file", "--format", "--get", "--compare", "--title", "--details")


class PlannedStep(Value):
    name: str
    title: str
    text: str
    words: list[str]
    analysis: Analysis[Any, Any]
    keywords: dict[str, Any]
    selection: Selection

    def may_use(self, step: str) -> bool:
        """Whether its line names that step, or a cell of its file may."""
        return self.analysis.options.cells_name_files or any(f"@{step}" in word for word in self.words)

    def options(self) -> Options:
        return self.analysis.options(**self.keywords)  # type: ignore[no-any-return]


class Study(Value):
    source: Source
    folder: str
    title: str
    author: str
    date: str
    text: str
    steps: list[PlannedStep]
    inputs: list[str]  # the paths that the steps name

    @classmethod
    def read(cls, given: Any, overrides: Mapping[str, Any]) -> "Study":
        source = Source.of(given)
        if source.path and os.path.isfile(source.path) and os.path.getsize(source.path) > MOST_BYTES:
            raise InputError("{} is over 1 MiB, the limit for a study. Is it a file of data?", quoted(source.name))
        source = source.loaded(MOST_BYTES)
        try:
            document = tomllib.loads(as_utf8(source.read(MOST_BYTES), None)[0].decode())
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError("{} is no study in TOML: {}.", quoted(source.name), error) from None
        _check_keys(document, {"title": str, "author": str, "date": object, "text": str, "values": dict, "step": list})
        values = _values(document.get("values", {}), overrides)
        if not 0 < len(entries := document.get("step", [])) <= MOST_STEPS:
            raise InputError("a study has 1 to {} steps, each under [[step]]; this has {:,}.", MOST_STEPS, len(entries))
        folder = os.path.dirname(os.path.abspath(source.path)) if source.path not in (None, "-") else os.getcwd()
        steps: dict[str, PlannedStep] = {}
        inputs = [str(source.path)] if source.path not in (None, "-") else []
        for number, entry in enumerate(entries, 1):
            try:
                step = _planned(entry, values, steps)
                inputs += _files_of(step, folder, steps)
            except InputError as error:
                name = entry.get("name") if isinstance(entry, dict) else None
                raise InputError(
                    error.message.about("step {}", quoted(name) if isinstance(name, str) else number)
                ) from None
            steps[step.name] = step
        title, author, text = (
            _filled(document.get(key, ""), values, strict=False) for key in ("title", "author", "text")
        )
        date = _filled(str(document.get("date", datetime.date.today())), values, strict=False)
        return cls(source, folder, title or "Reliability study", author, date, text, list(steps.values()), inputs)


@contextmanager
def within(folder: str, content_of: Callable[[str], bytes]) -> Iterator[None]:
    token = IN_A_STUDY.set((folder, content_of))
    try:
        yield
    finally:
        IN_A_STUDY.reset(token)


def unknown_step(name: str, earlier: Collection[str]) -> InputError:
    return InputError("no earlier step is named {}. There are: {}.", quoted(name), listing(list(earlier)) or "none")


def _check_keys(entry: Any, kinds: Mapping[str, Any]) -> None:
    if not isinstance(entry, dict):
        raise InputError("write each step as a table, under [[step]].")
    for key, value in entry.items():
        if key not in kinds:
            raise InputError("there is no key {}. There are: {}.", quoted(key), listing(list(kinds)))
        if not isinstance(value, kinds[key]):
            wanted = {str: "text in quotes", dict: "a table, under [values]", list: "a list, each under [[step]]"}
            raise InputError("{} must be {}.", key, wanted.get(kinds[key], "a list of tests in quotes"))


def _values(declared: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, str]:
    if strays := overrides.keys() - declared.keys():
        raise InputError(
            "--set: the study's [values] has no {}. It has: {}.", quoted(min(strays)), listing(list(declared)) or "none"
        )
    values = declared | dict(overrides)
    for name, value in values.items():
        if isinstance(value, list | dict):
            raise InputError("the value {} must be one number, date or text.", quoted(name))
    return {
        name: value.isoformat() if isinstance(value, datetime.date) else str(value) for name, value in values.items()
    }


def _filled(text: str, values: Mapping[str, str], strict: bool = True) -> str:
    """In prose, braces around any other word stay as they are."""

    def value(field: re.Match[str]) -> str:
        if strict and field[1] not in values:
            raise InputError("there is no value {}. Add it under [values].", field[0])
        return values.get(field[1], field[0])

    return re.sub(rf"\{{({_NAME})\}}", value, text)


def _words(line: str) -> list[str]:
    lexer = shlex.shlex(line, posix=True)
    lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", ""
    try:
        words = list(lexer)
    except ValueError:
        raise InputError("a quote in its run is never closed.") from None
    if shell := {"|", ">", ">>", "<", "&&", "||"} & set(words):
        raise InputError(
            "no shell runs a step, so {} has no place in it. Make two steps, and name the first as @NAME.",
            quoted(min(shell)),
        )
    return words[words[:1] == ["relia"] :]


def _planned(entry: Any, values: Mapping[str, str], earlier: Collection[str]) -> PlannedStep:
    _check_keys(entry, {"name": str, "title": str, "text": str, "run": str, "require": list | str})
    if not re.fullmatch(_NAME, name := entry.get("name", "")):
        raise InputError("it needs a name of letters, digits, _ and -, which begins with a letter.")
    if name in earlier:
        raise InputError("an earlier step has that name. Rename one.")
    command, *words = [_filled(word, values) for word in _words(entry.get("run", ""))] or [""]
    if command not in MODULES:
        near = get_close_matches(command, MODULES, n=1) if command != "run" else []
        raise InputError(
            "its run must begin with an analysis, not {}.{}",
            quoted(command),
            f" Did you mean {near[0]}?" if near else "",
        )
    if output := next((word for word in words if word.partition("=")[0] in _OUTPUT_FLAGS), None):
        raise InputError("a step has no {}. Give that to 'relia run'.", quoted(output))
    analysis = declared_in(MODULES[command], command)
    keywords = keywords_of(
        [word for word in words if word != "--no-plot"], options_of(analysis.options) + options_of(Selection)
    )
    selected = {option.name: keywords.pop(option.name) for option in options_of(Selection) if option.name in keywords}
    required = [required] if isinstance(required := entry.get("require", []), str) else required
    selected["require"] = [*selected.get("require", ()), *(_filled(str(test), values) for test in required)]
    selection = Selection(**selected)
    _ = selection.gates
    title, text = (_filled(entry.get(key, ""), values, strict=False) for key in ("title", "text"))
    return PlannedStep(name, title, text, ["relia", command, *words], analysis, keywords, selection)


def _files_of(step: PlannedStep, folder: str, earlier: Collection[str]) -> list[str]:
    """Making the options checks their values too."""

    def nothing_yet(reference: str) -> bytes:
        if (name := reference.partition(":")[0]) not in earlier:
            raise unknown_step(name, earlier)
        return b""

    with within(folder, nothing_yet):
        options = step.options()
    sources = [source for sources in inputs_of(options).values() for source in sources]
    if getattr(options, "reads_standard_input", False) or any(source.is_standard_input for source in sources):
        raise InputError("a step has no standard input. Name a file, or an earlier step's table as @NAME:TABLE.")
    for source in sources:
        if source.path is not None and not os.path.isfile(source.path):
            raise InputError("there is no file {}. Paths start from the study's folder.", quoted(source.name))
    return [source.path for source in sources if source.path is not None]
