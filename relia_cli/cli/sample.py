"""relia sample: the bundled data sets. It prints files as they are, so it is no analysis."""

import sys
from dataclasses import replace
from typing import Annotated, Any

from relia_cli.analysis import Question
from relia_cli.cli.command import typed_values, typer_command
from relia_cli.cli.delivery import deliver, destination
from relia_cli.cli.output_options import OutputOptions
from relia_cli.cli.request import Request, check_targets
from relia_cli.cli.stderr import say
from relia_cli.errors import InputError
from relia_cli.options.common import Options
from relia_cli.options.declare import flag, options_of
from relia_cli.reading.samples import bundled_study, sample_named, samples
from relia_cli.report import Origin, Report, fields_of, from_rows

HELP = """List the bundled data sets, or print one as CSV.

Three bundled studies print as TOML: field_review, plant_month and pipeline_assessment.

Example: relia sample leukemia | relia km
"""


class SampleOptions(Options):
    name: Annotated[str | None, flag(metavar="NAME", help="The data set to print as CSV.")] = None


def sample_command() -> Any:
    own, shared = options_of(SampleOptions), options_of(OutputOptions)

    def call(given: dict[str, Any], words: list[str]) -> int:
        output = OutputOptions(**typed_values(shared, given))
        return _list(output) if given["name"] is None else _print(given["name"], output)

    return typer_command("sample", HELP, Question.DATA, own + shared, call)


def _print(name: str, output: OutputOptions) -> int:
    study = bundled_study(name)
    chosen = None if study else sample_named(name)
    if output.format not in (None, "csv") or {option.name for option in output.changed()} - {
        "format",
        "output",
        "no_plot",
    }:
        raise InputError("a sample is printed as CSV; --format, --table, --get and --require are for the list.")
    paths = output.paths
    check_targets([path for path in paths if path], [], to_stdout=None in paths)
    for path in paths:
        with destination(path) as stream:
            stream.write(chosen.path.read_bytes() if chosen else study)
    if chosen and output.output is None and sys.stdout.isatty():
        say("origin", chosen.origin)
        say("try", chosen.command)
    return 0


def _list(output: OutputOptions) -> int:
    known = samples().values()
    if output.changed() or not sys.stdout.isatty():
        rows = from_rows(fields_of(one, "name", "about", "origin", "command") for one in known)
        report = Report(tables={"samples": rows}, brief={"samples": ("name", "about")})
        request = Request.of(output, [])
        return deliver(replace(request.needs.resolve(report, checks=False), origin=Origin("sample")), request)
    from relia_cli.output.terminal import show_entries

    show_entries([(one.name, f"{one.about} {one.origin}", one.command) for one in known])
    return 0
