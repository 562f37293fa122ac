"""Helpers that build input for tests."""


def csv_of(**columns):
    """CSV text from columns; None is an empty cell."""

    def cell(value):
        value = value.item() if hasattr(value, "item") else value
        return "" if value is None else str(int(value) if isinstance(value, bool) else value)

    rows = [list(columns), *zip(*columns.values(), strict=True)]
    return "".join(",".join(map(cell, row)) + "\n" for row in rows)
