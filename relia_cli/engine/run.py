"""What happens around every analysis: read, filter, split by part, analyse, check."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from relia_cli.analysis import Analysis
from relia_cli.engine.gates import Gate
from relia_cli.engine.needs import Needs
from relia_cli.engine.workers import spreading
from relia_cli.errors import ReliaError
from relia_cli.messages import Message
from relia_cli.options.common import ConfidenceOptions, DialectOptions, FileOptions, Options
from relia_cli.options.declare import FILE, options_of
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.columns.roles import by_roles
from relia_cli.reading.columns.table import Table
from relia_cli.reading.formats.source import OPENED, Dialect, Source
from relia_cli.report import Origin, Outcome, plain


def run(analysis: Analysis[Any, Any], options: Options, needs: Needs, warn: Callable[[Message], None]) -> Outcome:
    """The report, resolved to `needs`. If it is refused, `warn` first gets the reader's warnings: they may say why."""
    token = OPENED.set(paths := list[str]())
    try:
        outcome = _run(analysis, options, needs, warn)
    finally:
        OPENED.reset(token)
    return replace(outcome, origin=replace(outcome.origin, paths=paths))


def _run(analysis: Analysis[Any, Any], options: Options, needs: Needs, warn: Callable[[Message], None]) -> Outcome:
    table: Table | None = None
    # What is undefined comes out as null, and needs no NumPy warning.
    with np.errstate(all="ignore"), spreading(getattr(options, "jobs", None)):
        try:
            options, sha256 = _fingerprinted(options) if needs.fingerprints else (options, {})
            _work_out_cached(options)
            if (reader := options.reader()) is None:
                report = needs.resolve(analysis(None, options), not options.no_checks)
            else:
                table = options.table(reader, by_roles(getattr(options, "by", None)))
                report = _analysed(analysis, options, needs, reader, table)
        except ReliaError as error:
            source = table.source if table is not None else Source.of(_main_input(options))
            for warning in table.warnings if table is not None else ():
                warn(source.placed(warning))
            error.message = source.placed(error.message)
            raise
    unit = report.origin.time_unit or getattr(options, "time_unit", "") or getattr(options, "time_label", "") or ""
    origin = replace(report.origin, command=analysis.name, sha256=sha256, time_unit=unit, question=_question(options))
    warnings = report.warnings
    if table is not None:
        warnings = list(dict.fromkeys(map(table.source.placed, [*table.warnings, *warnings])))
        origin = replace(origin, file=table.source.name, rows=len(table), columns=table.headers)
    if options.required and not report.empty:
        report = replace(report, requirements=[Gate.parse(test).judge(report) for test in options.required])
    limits = options.level.describe() if isinstance(options, ConfidenceOptions) else report.limits
    return replace(report, title=report.title or analysis.title, origin=origin, warnings=warnings, limits=limits)


def _analysed(
    analysis: Analysis[Any, Any], options: Options, needs: Needs, reader: Reader[Any], table: Table
) -> Outcome:
    if table.by:
        from relia_cli.engine.parts import analyse_parts

        return analyse_parts(analysis, options, needs, reader, table)
    data = reader.read(table)
    table.whole_file.forget()
    try:
        outcome = needs.resolve(analysis(data, options), not options.no_checks)
        return replace(outcome, origin=Origin(time_unit=getattr(data, "time_unit", "")))
    except ReliaError as error:
        raise error.placed(getattr(data, "lines", table.lines)) from None


def _question(options: Options) -> dict[str, str]:
    asked = {name: getattr(options, name, None) for name in ("given", "predict", "forecast", "threshold")}
    return {name: str(plain(value)) for name, value in asked.items() if value}


def _main_input(options: Options) -> Source | None:
    data = getattr(options, "data", None)
    return data if isinstance(data, Source) else None


def _work_out_cached(options: Options) -> None:
    """Check the options and read the side inputs once, and before any long work."""
    for base in reversed(type(options).__mro__):
        for name, member in vars(base).items():
            if isinstance(member, cached_property):
                getattr(options, name)


def inputs_of(options: Options) -> dict[str, tuple[Source, ...]]:
    """Every input that was named, by its option."""
    given = {
        option.name: getattr(options, option.name)
        for option in options_of(type(options))
        if option.flag.metavar == FILE
    }
    return {name: value if isinstance(value, tuple) else (value,) for name, value in given.items() if value is not None}


def _fingerprinted(options: Options) -> tuple[Options, dict[str, str]]:
    """The options with every input in memory, and the SHA-256 of the very bytes that will be analysed."""
    import hashlib

    limit = options.dialect.max_input if isinstance(options, DialectOptions) else Dialect.max_input
    inputs, loaded = inputs_of(options), copy(options)
    sha256: dict[str, str] = {}
    if isinstance(options, FileOptions) and "data" not in inputs and options.reads_standard_input:
        inputs["data"] = (Source.of(None),)
    for name, sources in inputs.items():
        sources = tuple(source.loaded(limit) for source in sources)
        object.__setattr__(loaded, name, sources if isinstance(getattr(options, name), tuple) else sources[0])
        sha256 |= {one.name: hashlib.sha256(one.content).hexdigest() for one in sources if one.content is not None}
    return loaded, sha256
