"""The flags that only choose an output. The library has no keywords for them."""

from typing import Annotated, Literal

from relia_cli.options.declare import OUTPUT, POSITIVE, Declared, Repeated, flag


class OutputOptions(Declared):
    """What to print, where, and the gates."""

    format: Annotated[
        Literal["table", "csv", "json"] | None,
        flag("--format", help="By default a screen of text on a terminal, CSV in a pipe.", panel=OUTPUT),
    ] = None
    table: Annotated[str | None, flag("--table", metavar="NAME", help="Print this table.", panel=OUTPUT)] = None
    get: Annotated[
        Repeated | None, flag("--get", metavar="KEY", help="Print this value alone; repeatable.", panel=OUTPUT)
    ] = None
    require: Annotated[
        Repeated | None,
        flag("--require", metavar="TEST", help="Exit 1 unless it holds: 'p_value >= 0.05'; repeatable.", panel=OUTPUT),
    ] = None
    output: Annotated[
        str | None,
        flag(
            "--output",
            "-o",
            metavar="PATH",
            help="Write a report (.html, .pdf, .xlsx) or data (.csv, .json, .parquet, .txt).",
            panel=OUTPUT,
        ),
    ] = None
    plot_file: Annotated[
        str | None, flag("--plot-file", metavar="PATH", help="Save the plots as .png, .svg or .pdf.", panel=OUTPUT)
    ] = None
    no_plot: Annotated[bool, flag("--no-plot", help="Draw no plot on the terminal.", panel=OUTPUT)] = False
    raw_labels: Annotated[
        bool, flag("--raw-labels", help="In CSV, leave labels that look like formulas as they are.", panel=OUTPUT)
    ] = False
    details: Annotated[bool, flag("--details", help="Show every key and table.", panel=OUTPUT)] = False
    sort: Annotated[
        str | None, flag("--sort", metavar="COLUMN", help="Order the table by it; -COLUMN descends.", panel=OUTPUT)
    ] = None
    top: Annotated[
        int | None, flag("--top", metavar="N", help="Keep the table's first N rows.", panel=OUTPUT), POSITIVE
    ] = None
    title: Annotated[
        str | None, flag("--title", metavar="TEXT", help="A title for reports and plots.", panel=OUTPUT)
    ] = None
