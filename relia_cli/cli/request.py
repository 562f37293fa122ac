"""What the user asked to see, and where. It is checked before any long work is done."""

import os
import stat
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

from relia_cli.cli.output_options import OutputOptions
from relia_cli.engine.needs import Needs
from relia_cli.errors import InputError, quoted
from relia_cli.frozen import Value
from relia_cli.keys import Key
from relia_cli.options.declare import texts
from relia_cli.output.files import check_writable
from relia_cli.output.formats import DOCUMENTS, PICTURES, format_of


class Target(NamedTuple):
    path: str | None  # None for standard output
    format: str  # one that `write` takes, or values for --get


class Request(Value):
    options: OutputOptions
    targets: list[Target]
    get: list[Key]
    earlier: dict[str, Any] | None  # the result that --compare names

    @classmethod
    def of(cls, options: OutputOptions, inputs: Sequence[str | None]) -> "Request":
        paths = options.paths
        check_targets([path for path in (*paths, options.plot_file) if path], [*inputs, options.compare], None in paths)
        if options.plot_file and format_of(options.plot_file) not in PICTURES:
            raise InputError("--plot-file {}: end the name in .png, .svg or .pdf.", quoted(options.plot_file))
        chosen = "values" if options.get else options.format
        if chosen and len(paths) > 1 and None not in paths:
            raise InputError("with several -o, --get and --format are for standard output. Add -o -.")
        targets = [
            _target(path, chosen if path is None or len(paths) == 1 else None, options) for path in dict.fromkeys(paths)
        ]
        _ = options.gates
        earlier = None
        if options.compare:
            from relia_cli.reading.domains.saved import read_result

            earlier = read_result(options.compare, None, "--compare")
        return cls(options, targets, list(map(Key.parse, texts(options.get))), earlier)

    @property
    def needs(self) -> Needs:
        compared = frozenset(("summary", "parameters", "coefficients", "groups", "modes") if self.earlier else ())
        asked = self.options.needs_of(self.get) | Needs(compared, plots=bool(self.options.plot_file))
        return reduce(or_, (self._needs_of(target.format) for target in self.targets), asked)

    def _needs_of(self, format: str) -> Needs:
        options = self.options
        on_screen, document = format == "table" and not options.table, format in DOCUMENTS
        return Needs(
            every_table=format in ("json", "xlsx", "study") or (on_screen and options.details),
            main_table=(format in ("csv", "parquet") or bool(options.sort or options.top)) and not options.table,
            conclusion=format in ("table", "json", "junit") or document,
            screen=on_screen or document,
            document=document,
            fingerprints=document or format == "json",
            plots=format in ("html", "pdf") or (on_screen and not options.no_plot),
        )


def _target(path: str | None, chosen: str | None, options: OutputOptions) -> Target:
    if path is None:
        return Target(None, chosen or ("table" if sys.stdout.isatty() or options.details else "csv"))
    by_suffix = format_of(path)
    if chosen and by_suffix in ("html", "pdf", "xlsx", "parquet"):
        raise InputError("-o {} does not go with --get or --format. Leave one out, or add -o - for both.", quoted(path))
    if (format := chosen or by_suffix) in (None, "png", "svg"):
        raise InputError(
            "-o {}: end the name in .html, .pdf, .xlsx, .md, .xml, .csv, .json, .parquet or .txt, or give --format. "
            "For "
            "a picture, use --plot-file.",
            quoted(path),
        )
    return Target(path, str(format))


def _status(target: str | int) -> os.stat_result | None:
    with suppress(OSError, ValueError):
        return os.stat(target)
    return None


def _is_same_file(one: str | int, other: str | int) -> bool:
    first, second = _status(one), _status(other)
    if first is None or second is None:
        return isinstance(one, str) and isinstance(other, str) and os.path.realpath(one) == os.path.realpath(other)
    return stat.S_ISREG(first.st_mode) and os.path.samestat(first, second)


def check_targets(targets: list[str], inputs: Sequence[str | None], to_stdout: bool) -> None:
    """No output may be an input, standard input included, or another output."""
    read: list[str | int] = [0, *(path for path in inputs if path and path != "-")]
    written: list[str | int] = [*targets, 1] if to_stdout else [*targets]
    for at, target in enumerate(written):
        name = quoted(target) if isinstance(target, str) else "standard output"
        if any(_is_same_file(target, source) for source in read):
            raise InputError("{} is an input file; write the result under another name.", name)
        if any(_is_same_file(target, other) for other in written[:at]):
            raise InputError("{} is named for two outputs; give each its own file.", name)
    for target in targets:
        check_writable(target)
