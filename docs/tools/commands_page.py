"""The reference of all commands: flags from their declarations, and keys from running each one's example."""

import json
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

from typer.main import get_command

from relia_cli.cli.app import app, command_names

SHARED_FROM = 8  # commands that have a flag with the same help


def _row(flag: Any) -> str:
    value = "" if getattr(flag, "is_flag", True) else f" {flag.metavar or '|'.join(getattr(flag.type, 'choices', ()))}"
    cells = (f"`{', '.join(flag.opts)}{value.rstrip()}`", flag.help.replace("<", "&lt;"))
    return "| " + " | ".join(cell.replace("|", ", " if cell is cells[0] else "\\|") for cell in cells) + " |"


def _table(rows: list[str]) -> list[str]:
    return ["| Flag | Meaning |", "|---|---|", *rows, ""] if rows else []


def _names(example: str) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        script = f'PATH="{Path(sys.executable).parent}:$PATH"; {example} --format json'
        result = json.loads(subprocess.run(["bash", "-c", script], cwd=folder, capture_output=True, check=True).stdout)
    names = {"summary": result["summary"]} | {name: rows[0] for name, rows in result["tables"].items() if rows}
    rows = [f"| `{name}` | {', '.join(keys)} |" for name, keys in names.items() if keys]
    return ["| The example gives | With |", "|---|---|", *rows, ""]


def commands_page() -> str:
    group: Any = get_command(app)
    commands = {name: group.get_command(None, name) for name in command_names()}
    flags = {
        name: {_row(flag): flag.opts[0] for flag in command.params if flag.opts[0].startswith("-")}
        for name, command in commands.items()
    }
    uses = Counter(row for rows in flags.values() for row in rows)
    shared = [row for row, count in uses.items() if count >= SHARED_FROM]
    lines = [
        "# Commands and flags",
        "",
        "<!-- make docs writes this page from the code. -->",
        "",
        "Other flags may add keys and tables to those of an example; `--details` shows all that a run has.",
        "",
        "## Shared flags",
        "",
        *_table(shared),
    ]
    for name, command in commands.items():
        about, _, example = (" ".join(part.split()) for part in command.help.partition("Example:"))
        lines += [f"## {name}", "", about, "", "```text", example, "```", ""]
        lines += _table([row for row in flags[name] if row not in shared])
        lines += ["Shared: " + ", ".join(f"`{flag}`" for row, flag in flags[name].items() if row in shared) + ".", ""]
        lines += [] if name == "sample" else _names(example)
    return "\n".join(lines)
