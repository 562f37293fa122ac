"""A report for people: Rich tables, plots and one sentence."""

from collections.abc import Mapping
from typing import Any, TextIO

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from relia_cli.errors import listing
from relia_cli.output.keys import as_text, table_names
from relia_cli.report import Report, chunks_of, plain, plain_column, row_count
from relia_cli.wording import number, plural, printable

MOST_ROWS = 20
MOST_ROWS_OF_A_CHOSEN_TABLE = 500
_GAP = 3
_SPELLED_OUT = str.maketrans({"β": "beta", "η": "eta", "σ": "sigma", "μ": "mu", "λ": "lambda", "θ": "theta"})


def show(command: str, source: dict[str, Any], report: Report, chosen: str | None, draw: bool, stream: TextIO) -> None:
    console = Console(file=stream, markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = max(console.width, 100)
    ascii_only = console.options.ascii_only
    headings = {key: text.translate(_SPELLED_OUT) if ascii_only else text for key, text in report.headings.items()}
    console.print(Text.assemble((f"relia {command}", "bold"), (printable(_origin(source)), "dim")))
    names = [chosen] if chosen else list(dict.fromkeys(["summary", *(report.shown or ())]))
    with_limits = False
    for name in names:
        if name == "summary" and name not in report.tables:
            keys = _show_summary(console, report.summary, headings)
        else:
            most = MOST_ROWS_OF_A_CHOSEN_TABLE if chosen else MOST_ROWS
            keys = _show_table(console, name, report.table(name), headings, most)
        with_limits |= any(key.endswith(("lower", "upper")) for key in keys)
    notes = list(report.notes)
    if with_limits and report.limits:
        notes.append(f"Limits are {report.limits}.")
    if others := [name for name in table_names(report) if name not in names and not chosen]:
        notes.append(f"More with --table: {', '.join(others)}.")
    if notes:
        console.print()
        console.print("\n".join(map(printable, notes)), style="dim")
    if draw and (plots := [plot for plot in report.drawn_plots() if not plot.saved_only]):
        from relia_cli.output.text_plot import text_plot

        for plot in plots:
            console.print()
            console.print(text_plot(plot, min(console.width, 100), ascii_only), soft_wrap=True)
    if report.conclusion:
        console.print()
        console.print(printable(str(report.conclusion)), style="bold")


def _origin(source: dict[str, Any]) -> str:
    if source["file"] is None:
        return ""
    file = "standard input" if source["file"] == "-" else source["file"]
    used = source["columns"].items()
    roles = [header if ":" in role or role == header else f"{role}={header}" for role, header in used if header]
    return f"  {file}, {plural(source['rows'], 'row')}" + f"; columns: {listing(roles, 12)}" * bool(roles)


def _cell(value: Any) -> str:
    if isinstance(value, str | bool):
        return printable(as_text(value))
    return str(value) if isinstance(value, int) else number(value, 5)


def _show_summary(console: Console, summary: Mapping[str, Any], headings: Mapping[str, str]) -> list[str]:
    values = {key: plain(value) for key, value in summary.items() if plain(value) is not None}
    pairs = [(printable(headings.get(key, key)), _cell(value)) for key, value in values.items()]
    if not pairs:
        return []
    width = max(cell_len(key) for key, _ in pairs) + max(cell_len(text) for _, text in pairs) + 6
    across = max(1, min(3, console.width // width, (len(pairs) + 3) // 4))
    down = -(-len(pairs) // across)
    grid = Table.grid(padding=(0, 2))
    for _ in range(across):
        grid.add_column(style="cyan", overflow="fold")
        grid.add_column(justify="right", overflow="fold")
    for row in range(down):
        grid.add_row(*(text for key, value in pairs[row::down] for text in (" " + key, value)))
    console.print()
    console.print(grid)
    return list(values)


def _show_table(console: Console, name: str, table: Any, headings: Mapping[str, str], most: int) -> list[str]:
    head: dict[str, list[Any]] = {}
    cut = False
    for chunk in chunks_of(table):
        room = most - row_count(head)
        for column, values in chunk.items():
            head.setdefault(column, []).extend(plain_column(values[:room]))
        if cut := row_count(chunk) > room:
            break
    console.print()
    console.print(name if row_count(head) else f"{name}: no rows", style="bold")
    head = {column: values for column, values in head.items() if any(value is not None for value in values)}
    if "name" in head:
        head["name"] = [headings.get(value, value) for value in head["name"]]
    texts = {column: [printable(headings.get(column, column)), *map(_cell, values)] for column, values in head.items()}
    worded = {column for column, values in head.items() if any(isinstance(value, str) for value in values)}
    widths = {column: max(map(cell_len, cells)) for column, cells in texts.items()}
    widths |= {column: min(widths[column], max(20, console.width // 2)) for column in worded}
    for columns in _blocks(widths, console.width):
        block = Table(box=box.SIMPLE_HEAD, show_edge=False, header_style="cyan")
        for column in columns:
            side: Any = "left" if column in worded else "right"
            block.add_column(texts[column][0], justify=side, width=widths[column], overflow="fold")
        for row in zip(*(texts[column][1:] for column in columns), strict=True):
            block.add_row(*row)
        # Rich would shorten numbers to fit; a line that is too long is the lesser harm.
        screen = console.width
        console.width = max(screen, sum(widths[column] + _GAP for column in columns))
        console.print(block)
        console.width = screen
    if cut:
        console.print(f" ... first {most} rows; --table {name} --format csv gives all.", style="dim")
    return list(head)


def _blocks(widths: dict[str, int], room: int) -> list[list[str]]:
    """Split a wide table into blocks that fit the screen, each led by the first column."""
    blocks = [list(widths)[:1]] if widths else []
    for column in list(widths)[1:]:
        if len(blocks[-1]) > 1 and sum(widths[name] + _GAP for name in [*blocks[-1], column]) - 1 > room:
            blocks.append(blocks[0][:1])
        blocks[-1].append(column)
    return blocks


def show_entries(entries: list[tuple[str, str, str]]) -> None:
    """A catalogue: each entry's name, its description, and a command on a line that can be copied whole."""
    console = Console(markup=False, emoji=False, highlight=False)
    for name, description, command in entries:
        console.print(Text.assemble((name, "bold"), f"  {description}"))
        console.print(f"  {command}\n", style="cyan", soft_wrap=True)
