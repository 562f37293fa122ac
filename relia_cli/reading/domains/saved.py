"""Results that relia saved as JSON, read back for --fit."""

import json
import math
from typing import Any

from relia_cli.errors import InputError, quoted
from relia_cli.reading.formats.source import Dialect, Input, Source, as_utf8

NEWEST_SCHEMA = 1


def read_result(given: Input, command: str | None, lead: str = "--fit") -> dict[str, Any]:
    """The JSON result of `command`, or of any for None, with `summary` a dict and `tables` a dict of lists of rows."""
    source = Source.of(given)
    where, data = f"{lead} {quoted(source.name)}", source.read(Dialect.max_input)
    try:
        result = json.loads(data if data.isascii() else as_utf8(data, None))
    except (ValueError, RecursionError):
        raise InputError(
            f"{where} is not JSON. Save the fit with 'relia {command or 'COMMAND'} ... --format json'."
        ) from None
    if not isinstance(result, dict) or result.get("command") != (command or str(result.get("command"))):
        other = result.get("command") if isinstance(result, dict) else None
        found = f"a result of {other}" if isinstance(other, str) else "no result of relia"
        raise InputError(f"{where} is {found}; it must come from 'relia {command or 'COMMAND'} ... --format json'.")
    if result.get("schema", 1) not in range(1, NEWEST_SCHEMA + 1):
        raise InputError(f"{where} has schema {result['schema']}, which is newer than this relia. Upgrade relia.")
    summary, tables = result.setdefault("summary", {}), result.setdefault("tables", {})
    tables_are_rows = isinstance(tables, dict) and all(
        isinstance(rows, list) and all(isinstance(row, dict) for row in rows) for rows in tables.values()
    )
    if not (isinstance(summary, dict) and tables_are_rows):
        raise InputError(f"{where} is damaged: its summary or tables are not as relia writes them. Save it again.")
    if command and "summary" in tables:
        raise InputError(f"{where} holds one fit for each part of --by. Save one part alone, chosen by --where.")
    return result


def saved_number(values: dict[str, Any], name: str) -> float:
    """A number that a saved summary or row must hold."""
    value = values.get(name)
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise InputError(f"--fit: the saved result has no value for {quoted(name)}. It must hold one whole fit.")
    return float(value)
