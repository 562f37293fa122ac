"""The results of a stability study: a batch, a time and a value in each row."""

from collections.abc import Sequence

import numpy as np

from relia_cli.core.arrays import Ints
from relia_cli.core.labels import Labels
from relia_cli.errors import InputError, NoEstimate, quoted
from relia_cli.frozen import Frozen, Value
from relia_cli.messages import Message, caution
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.columns.roles import Column, Role, require_needed
from relia_cli.reading.columns.table import Table
from relia_cli.reading.columns.unused import Unused
from relia_cli.reading.columns.vocabulary import STRESS
from relia_cli.reading.domains.ages import not_negative, time_unit_of
from relia_cli.reading.formats.layout import Header

ONE_A_RUN = r"condition|storage|attribute|test|parameter|study|product|strength|pack\w*"


class StabilityData(Frozen):
    table: Table
    batch: Labels
    time_unit: str

    @property
    def lines(self) -> Ints:
        return self.table.lines

    @property
    def sizes(self) -> dict[str, float]:
        return {"n": len(self.table), "batches": len(self.batch)}


class StabilityReader(Value, Reader[StabilityData]):
    own: Sequence[Role]

    def roles(self) -> list[Role]:
        return list(self.own)

    def choose(self, header: Header, found: dict[str, Column]) -> dict[str, Column]:
        require_needed(header, self.own, found)
        unused = [one for one in Unused(header, found, self.roles()).columns if 1 < len(one.codes) < len(one.written)]
        for column in unused:
            if "group" not in found and column.mentions("batch|lot") and not any(role.turned_off for role in self.own):
                raise InputError(
                    "column {} seems to name the batches, and pooling them unchecked may overstate the shelf life. "
                    "Give "
                    "it with --group, or give --group none.",
                    quoted(column.name),
                    remedies=[{"group": column.name}, {"group": "none"}],
                )
        mixed = [one for one in unused if one.mentions(f"{STRESS}|{ONE_A_RUN}") and len(one.codes) <= 12]
        return found | {
            f"other:{(at := header.names.index(one.name))}": Column(Role(f"other:{at}", None, "unread"), at)
            for one in mixed
        }

    def read(self, table: Table) -> StabilityData:
        time = not_negative(table, "time")
        for role in table.headers:
            if role.startswith("other:") and np.ptp(table.whole_file.identities(role)[table.file_rows]):
                table.warnings.append(
                    caution(
                        "pooled-conditions",
                        "column {0} was not used, so results at all its levels share a batch's line.",
                        quoted(table.headers[role]),
                        advice="A shelf life is of one attribute and one condition: give --by {0}, or --where.",
                    )
                )
        batch = table.labels("group") if "group" in table else Labels(np.zeros(len(table), np.intp), ["all"])
        for name, rows in zip(batch.names, batch.split(), strict=True):
            if rows.size < 3 or not np.ptp(time[rows]):
                raise NoEstimate(
                    "{} needs three results or more, at two times or more, for a line and its scatter. Add some, or "
                    "leave it out with --where.",
                    Message("batch {}", quoted(name)) if "group" in table else "the study",
                )
        return StabilityData(table, batch, time_unit_of(table, "time") or "months")
