import sys
from typing import Annotated

import typer

from relia_cli.engine.run import emit
from relia_cli.errors import InputError, listing, quoted
from relia_cli.options.common import Output
from relia_cli.options.declare import Question, command
from relia_cli.output.files import whole_file
from relia_cli.reading.samples import Sample, samples
from relia_cli.report import Report, fields_of, from_rows
from relia_cli.wording import say

Name = Annotated[str | None, typer.Argument(metavar="NAME", help="The data set to print as CSV.")]


@command("sample", Question.DATA, without=("plot_file", "no_plot", "raw_labels"))
def sample(output: Output, name: Name = None) -> None:
    """List the bundled data sets, or print one as CSV.

    Example: relia sample leukemia | relia km
    """
    known = samples()
    if name is None:
        _list(list(known.values()), output)
        return
    chosen = known.get(name.removesuffix(".csv").replace("-", "_"))
    if chosen is None:
        from difflib import get_close_matches

        near = get_close_matches(name, known) or list(known)
        raise InputError(f"there is no sample {quoted(name)}. Try {listing(near)}; 'relia sample' lists them all.")
    if output.format not in (None, "csv") or output.get or output.require or output.table:
        raise InputError("a sample is printed as CSV; --format, --table, --get and --require are for the list.")
    if output.output not in (None, "-"):
        with whole_file(str(output.output)) as file:
            file.write(chosen.path.read_bytes())
        return
    sys.stdout.buffer.write(chosen.path.read_bytes())
    sys.stdout.flush()
    if sys.stdout.isatty():
        say("origin", chosen.origin)
        say("try", chosen.command)


def _list(known: list[Sample], output: Output) -> None:
    if output != Output() or not sys.stdout.isatty():
        rows = [fields_of(one, "name", "about", "origin", "command") for one in known]
        emit("sample", lambda: Report(tables={"samples": from_rows(rows)}), output)
        return
    from relia_cli.output.terminal import show_entries

    show_entries([(one.name, f"{one.about} {one.origin}", one.command) for one in known])
