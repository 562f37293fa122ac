"""How a report is to be shown."""

from relia_cli.frozen import Value


class View(Value):
    table: str | None = None  # the one that was chosen
    title: str | None = None
    details: bool = False
    draw: bool = True
    raw_labels: bool = False
    sort: str | None = None
    ordered_only: bool = False  # `table` was not named by the user, but is the one that --sort or --top changed
    path: str | None = None  # of the file being written
