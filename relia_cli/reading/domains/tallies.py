"""The layout "failed of tested": each row counts the units that were checked, and those found failed."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints
from relia_cli.core.labels import Labels
from relia_cli.core.lifetimes.tallies import Tallies
from relia_cli.errors import InputError, quoted
from relia_cli.messages import Message
from relia_cli.reading.columns.clues import Clues
from relia_cli.reading.columns.roles import Column
from relia_cli.reading.columns.table import Table
from relia_cli.reading.formats.layout import Header

FAILED_WORDS, TESTED_WORDS = "failures|fails|rejects|defects", "tested|trials|devices|samples?"
_FEWEST_IN_A_LOT = 10
_USE_THE_LAYOUT = (
    "If each row counts failed and tested units, give --failed and --tested, in rate, life-fit, aft or km."
)


def may_be_readouts(columns: Sequence[Clues], own: Sequence[Clues | None]) -> bool:
    """Whether rows that agree in every column but their `own` time, tested and failed make possible read-outs."""
    numbers = [column.numbers for column in own if column is not None and column.numbers is not None]
    if len(numbers) < 3 or len({one.size for one in numbers}) > 1:
        return False
    others = [column.cells for column in columns if column not in own and len(column.cells) == numbers[0].size]
    lot = Labels.crossed([Labels.of(cells) for cells in [[""] * numbers[0].size, *others]])
    return len(lot) < lot.codes.size and Tallies.of_readouts(lot.codes, *numbers).are_possible


def refuse_unnamed_readouts(header: Header, found: Mapping[str, Column], tested: float | None = None) -> None:
    """The same rows may be one lot checked several times, or several lots checked once."""
    columns = [Clues.of(header, at) for at in range(len(header.names))]
    own = [columns[found[role].position] for role in ("time", "tested", "failed") if role in found]
    if tested is not None and own:  # typed, for every row
        own.insert(1, Clues("tested", [f"{tested:.0f}"] * len(own[0].cells)))
    if may_be_readouts(columns, own):
        raise InputError(
            "rows at several times may be the read-outs of one lot. If they are, give --layout readouts; if each row "
            "is other units, --layout once.",
            remedies=[{"layout": "readouts"}, {"layout": "once"}],
        )


def lots_of(table: Table) -> Labels:
    """Rows that share their unit, group and stresses."""
    roles = [role for role in table.headers if role in ("unit", "group") or role.startswith("x:")]
    columns = [table.labels(role) if table.kind(role) == "label" else Labels.of(table.numbers(role)) for role in roles]
    return Labels.crossed(columns or [Labels(np.zeros(len(table), np.intp), [""])])


def read_tallies(table: Table, time: Floats, are_readouts: bool) -> Tallies:
    tested, failed = table.counts("tested"), table.counts("failed")
    table.refuse(failed > tested, "failed", "is more than the units tested. Correct it.")
    table.refuse((failed > 0) & (time == 0), "failed", "counts failures at time 0. Leave out units dead on arrival.")
    if not are_readouts:
        return Tallies.once(time, tested, failed)
    found = Tallies.of_readouts(lots_of(table).codes, time, tested, failed)
    table.refuse(found.repeats_a_time, "time", "is a second read-out of its lot at that time. Name lots with --unit.")
    table.refuse(
        found.leaving < 0,
        "failed",
        "leaves fewer units than the lot goes on with. --failed counts those since the read-out before, and is never "
        "a running total. Correct it, or name lots with --unit.",
    )
    return found


def may_be_tallies(table: Table, part: Ints) -> bool:
    """Whether `refuse_tally_as_status` must see each part alone: some part's failures all come in large lots."""
    if "event" not in table or "count" not in table:
        return False
    failed, is_small = table.failed("event"), table.numbers("count") < _FEWEST_IN_A_LOT
    return not np.isin(part[failed], part[failed & is_small]).all()


def refuse_tally_as_status(table: Table, failed: Bools, count: Floats) -> None:
    """One failure among 77 devices is not 77 failures."""
    if "event" not in table or "count" not in table or not (count[failed] > 1).any():
        return
    event, tested = (table.headers[role] for role in ("event", "count"))
    is_named = re.search(FAILED_WORDS, event.casefold()) or re.search(TESTED_WORDS, tested.casefold())
    if is_named or (count[failed].min() >= _FEWEST_IN_A_LOT and np.isin(count[failed], count[~failed]).all()):
        raise InputError(
            "a failure in column {} would count for all the units in column {}. {} If they did all fail, say which "
            "status means that with --failure-value.",
            quoted(event),
            quoted(tested),
            Message(_USE_THE_LAYOUT),
        )


def refuse_unused_tally(header: Header, found: Mapping[str, Column]) -> None:
    used = {column.position for column in found.values()}
    for at, name in enumerate(header.names):
        if at not in used and re.fullmatch(FAILED_WORDS, name.strip().casefold()):
            raise InputError(
                "column {0} may count failures, but no flag names it. {1} If it marks the failed rows, give --event "
                "{0}; if every row is a failure, --event none.",
                quoted(name),
                Message(_USE_THE_LAYOUT),
            )
