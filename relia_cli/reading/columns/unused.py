"""Warnings for columns that no flag names, and that would change the answer if one did."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from relia_cli.errors import quoted
from relia_cli.reading.columns.clues import Clues
from relia_cli.reading.columns.roles import Column, Role
from relia_cli.reading.formats.layout import Header

_MOST_COLUMNS_EXAMINED = 100


@dataclass(frozen=True)
class Unused:
    """Each method adds its warning to the header's, unless its role has a column or was turned off."""

    header: Header
    found: Mapping[str, Column]
    roles: list[Role]

    @cached_property
    def columns(self) -> list[Clues]:
        used = {column.position for column in self.found.values()}
        positions = [at for at, name in enumerate(self.header.names) if name and at not in used]
        return [Clues.of(self.header, at) for at in positions[:_MOST_COLUMNS_EXAMINED]]

    @cached_property
    def _time(self) -> Clues | None:
        column = self.found.get("time") or self.found.get("gaps")
        return None if column is None else Clues.of(self.header, column.position)

    def _is_open(self, name: str) -> bool:
        return name not in self.found and not any(role.name == name and role.turned_off for role in self.roles)

    def _warn(self, suspects: list[Clues], text: str) -> None:
        self.header.warnings.extend(text.replace("NAME", quoted(column.name)) for column in suspects[:1])

    def quantities(self) -> None:
        if self._is_open("count"):
            self._warn(
                [column for column in self.columns if column.is_like_a_quantity],
                "column NAME was not used, so each row counts as one unit. If it holds numbers of units, give "
                "--count NAME; if not, --count none.",
            )

    def tallies(self) -> None:
        if self._is_open("events") and "cumulative" not in self.found and "count" not in self.found:
            self._warn(
                [column for column in self.columns if column.is_like_a_tally],
                "column NAME was not used, so each row counts as one event. If it holds numbers of events, give "
                "--events NAME; if not, --events none.",
            )

    def status(self, every_row: str = "a failure") -> None:
        marked_by_plus = self._time is not None and any(cell.endswith("+") for cell in self._time.cells)
        if not self._is_open("event") or marked_by_plus:
            return
        suspects = [column for column in self.columns if column.is_like_a_status]
        suspects.sort(key=lambda column: (not column.has_status_words, not column.has_status_header))
        for column in suspects[:1]:
            flags = "--event NAME"
            if column.is_like_a_mode and not column.has_status_words:
                flags += " --empty-is-survivor and --failure-value for each code of a failure"
            self._warn(
                [column],
                f"every row was taken for {every_row}. If column NAME says otherwise, give {flags}; "
                "if not, --event none.",
            )

    def entries(self, intervals: bool) -> None:
        if self._is_open("entry") and (time := self._time):
            also = " If each failure came between the two ages, give --lower NAME and --upper." if intervals else ""
            self._warn(
                [column for column in self.columns if column.is_like_an_entry(time) and not column.is_like_a_quantity],
                "column NAME was not used, so every unit counts as observed from new. If it holds the age at which "
                f"observation began, give --entry NAME; if not, --entry none.{also}",
            )

    def stresses(self) -> None:
        self._warn(
            [column for column in self.columns if column.is_like_a_tested_stress],
            "column NAME was not used, so units at all its levels count as one population. If it is a stress, give "
            "-x and --predict for life in use, or --by NAME.",
        )

    def repeated_units(self) -> None:
        """For units that fail once. Rows with entries may well be pieces of one life."""
        if "entry" in self.found or "cluster" in self.found or not self._is_open("unit") or not (time := self._time):
            return
        for column in self.columns:
            if name := column.repeated_name(time):
                self.header.warnings.append(
                    f"{quoted(name)} stands on several rows of column {quoted(column.name)}, but each row was taken "
                    "for the life of a separate unit. For repairs of one system use 'relia nhpp-fit'; for readings of "
                    f"wear, 'relia degrade'; for a row each day or cycle, --last-row --unit {quoted(column.name)}. "
                    "If the rows are separate units, give --unit none."
                )
                return

    def unit_names(self) -> None:
        """For events that recur."""
        if self._is_open("unit") and "group" not in self.found:
            time = self._time
            self._warn(
                [
                    column
                    for column in self.columns
                    if (column.has_name_header and 1 < len(column.codes) < len(column.written))
                    or (time and column.repeated_name(time))
                ],
                "column NAME was not used, so all rows count as the history of one system. If it names the units, "
                "give --unit NAME; if not, --unit none.",
            )
