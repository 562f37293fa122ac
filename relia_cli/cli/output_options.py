"""The flags that only choose an output. The library has no keywords for them."""

from typing import Annotated, Literal

from relia_cli.engine.selection import Selection
from relia_cli.options.declare import OUTPUT, Repeated, flag, texts


class OutputOptions(Selection):
    """What to print, and where."""

    output: Annotated[
        Repeated | None,
        flag(
            "--output",
            "-o",
            metavar="PATH",
            help="Write a report (.html, .pdf, .xlsx, .md), JUnit (.xml) or data (.csv, .json, .parquet, .txt); "
            "repeatable.",
            panel=OUTPUT,
        ),
    ] = None
    format: Annotated[
        Literal["table", "csv", "json", "markdown"] | None,
        flag("--format", help="By default a screen of text on a terminal, CSV in a pipe.", panel=OUTPUT),
    ] = None
    get: Annotated[
        Repeated | None, flag("--get", metavar="KEY", help="Print this value alone; repeatable.", panel=OUTPUT)
    ] = None
    compare: Annotated[
        str | None, flag("--compare", metavar="JSON", help="Say what has moved since this saved result.", panel=OUTPUT)
    ] = None
    plot_file: Annotated[
        str | None, flag("--plot-file", metavar="PATH", help="Save the plots as .png, .svg or .pdf.", panel=OUTPUT)
    ] = None
    no_plot: Annotated[bool, flag("--no-plot", help="Draw no plot on the terminal.", panel=OUTPUT)] = False
    raw_labels: Annotated[
        bool, flag("--raw-labels", help="In CSV, leave labels that look like formulas as they are.", panel=OUTPUT)
    ] = False
    details: Annotated[bool, flag("--details", help="Show every key and table.", panel=OUTPUT)] = False
    title: Annotated[
        str | None, flag("--title", metavar="TEXT", help="A title for reports and plots.", panel=OUTPUT)
    ] = None

    @property
    def paths(self) -> list[str | None]:
        """Where the answer goes; None is standard output."""
        return [None if path == "-" else path for path in texts(self.output)] or [None]
