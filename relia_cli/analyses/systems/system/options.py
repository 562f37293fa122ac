"""The options of system."""

from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from relia_cli.analyses.common.life_checks import USUAL_QUANTILES
from relia_cli.core.systems.language import parse_structure
from relia_cli.core.systems.structure import Block, linked
from relia_cli.errors import InputError
from relia_cli.options.common import At, ConfidenceOptions, FileOptions, Quantiles
from relia_cli.options.declare import FILE, NOT_NEGATIVE, PROBABILITY, column, flag
from relia_cli.reading.columns.reader import Reader, read_table
from relia_cli.reading.columns.roles import Role
from relia_cli.reading.columns.table import Table
from relia_cli.reading.domains.components import ComponentReader, Components, TreeReader
from relia_cli.reading.domains.open_psa import FaultTree, is_open_psa, read_open_psa
from relia_cli.reading.formats.source import Input, Source, as_utf8


class SystemOptions(FileOptions, ConfidenceOptions):
    cells_name_files = True

    structure: Annotated[
        str | None,
        flag(
            "--structure",
            metavar="TEXT",
            help="As 'series(a, parallel(b, c), 2of(d, e, f), standby(g, h))', or a fault tree of and, or and 2fail; "
            "by default a series.",
        ),
    ] = None
    structure_file: Annotated[
        Input | None, flag("--structure-file", metavar=FILE, help="The same, from a text file.")
    ] = None
    mission: Annotated[
        float | None,
        flag(
            "--mission",
            metavar="T",
            help="The time to survive; by default until reliability has fallen by 10%. With proof tests, the span to "
            "average over.",
        ),
        NOT_NEGATIVE,
    ] = None
    target: Annotated[
        float | None, flag("--target", metavar="P", help="Find the longest test intervals with this pfd."), PROBABILITY
    ] = None
    ignore: Annotated[Sequence[str] | None, column("--ignore", "Columns that do not change the answer.", "COLUMNS")] = (
        None
    )
    at: At = None
    quantiles: Quantiles = USUAL_QUANTILES

    def check(self) -> None:
        if self.structure is not None and self.structure_file is not None:
            raise InputError("--structure and --structure-file do not go together. Leave one out.")
        if self.structure_file is not None and all(
            Source.of(source).is_standard_input for source in (self.structure_file, self.data)
        ):
            raise InputError("the components and --structure-file cannot both come from standard input. Name a file.")

    @cached_property
    def source(self) -> Source:
        """In hand, since its content says whether it is a table."""
        return Source.of(self.data).loaded(self.dialect.max_input)

    @cached_property
    def tree(self) -> FaultTree | None:
        if self.source.content is None:
            return None
        content = self.source.read(self.dialect.max_input)
        return read_open_psa(content) if is_open_psa(content) else None

    @cached_property
    def blocks(self) -> Block | None:
        gates = self.tree.gates if self.tree else {}
        if self.structure is not None:
            return parse_structure(self.structure, gates)
        if self.structure_file is None:
            return linked(gates, None) if self.tree else None
        source = Source.of(self.structure_file)
        with source.named_in_errors("--structure-file"):
            text = as_utf8(source.read(self.dialect.max_input), self.encoding)[0].decode(errors="replace")
            return parse_structure(text.removeprefix("\ufeff"), gates)

    def reader(self) -> Reader[Components]:
        return ComponentReader(self.ignore or ()) if self.tree is None else TreeReader(self.tree.rows)

    def table(self, reader: Reader[Any], by: Sequence[Role]) -> Table:
        if self.tree is None:
            return read_table(self.source, reader, self.dialect)
        return Table(self.source, {}, np.arange(len(self.tree.rows)), [], False, {}, time_label=self.dialect.time_label)
