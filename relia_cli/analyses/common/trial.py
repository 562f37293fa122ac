"""Tries a suggested command's reader, so that look offers no line that the file would stop."""

from collections.abc import Iterator, Sequence

from relia_cli.analyses import MODULES
from relia_cli.analysis import declared_in
from relia_cli.errors import ReliaError, Remedy
from relia_cli.messages import Message, caution
from relia_cli.options.command_line import corrected, keywords_of
from relia_cli.options.declare import options_of
from relia_cli.reading.columns.roles import by_roles
from relia_cli.reading.domains.layouts.findings import Suggestion
from relia_cli.reading.formats.source import Source

_MOST_READINGS = 3


def tried(suggestions: Sequence[Suggestion], source: Source) -> tuple[list[Suggestion], list[Message]]:
    """The lines that read the file, and why the first did not, if it did not.

    Where the reader has two readings, the first line comes once for each, and the others with the first reading.
    """
    offered: list[Suggestion] = []
    doubts: list[Message] = []
    for suggestion in suggestions:
        if (error := _refusal(suggestion, source)) is None:
            offered.append(suggestion)
            continue
        readings = list(_readings(suggestion, error.remedies, source))
        if not offered and not doubts:
            doubts.append(caution("unsettled", "{}", source.placed(error.message)))
            offered += readings
        elif len(readings) == 1 or doubts:
            offered += readings[:1]
    return offered, doubts


def _readings(suggestion: Suggestion, remedies: Sequence[Remedy], source: Source) -> Iterator[Suggestion]:
    name = suggestion.command.split()[0]
    own = options_of(declared_in(MODULES[name], name).options)
    for remedy in remedies[:_MOST_READINGS]:
        question = f"With {' '.join(corrected([], own, remedy))}: {suggestion.question}"
        if (
            _refusal(
                reading := Suggestion(question, suggestion.command, corrected(suggestion.flags, own, remedy)), source
            )
            is None
        ):
            yield reading


def _refusal(suggestion: Suggestion, source: Source) -> ReliaError | None:
    name, *lead = suggestion.command.split()
    declared = declared_in(MODULES[name], name).options
    try:
        keywords = keywords_of([*lead, "-", *suggestion.flags], options_of(declared))
        options = declared(**{keyword: source if value == "-" else value for keyword, value in keywords.items()})
        if (reader := options.reader()) is not None:
            by = by_roles(getattr(options, "by", None))
            table = options.table(reader, by)
            if not by:
                reader.read(table)
    except ReliaError as error:
        return error
    return None
