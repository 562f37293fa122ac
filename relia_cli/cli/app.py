"""The Typer app. Only the command that is called gets imported."""

from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from relia_cli import __version__
from relia_cli.analyses import MODULES
from relia_cli.options.declare import DECLARED, AsTyped, Question


def command_names() -> list[str]:
    return sorted(MODULES)


class LazyCommands(AsTyped, TyperGroup):
    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        names = command_names()
        # For an unknown name all are loaded, so that Typer can suggest the nearest.
        for name in [cmd_name] if cmd_name in names else names:
            if name not in self.commands:
                import_module(MODULES[name])
                self.commands[name] = DECLARED[name].build()
        return self.commands.get(cmd_name)

    def list_commands(self, ctx: Any) -> list[str]:
        names = command_names()
        for name in names:
            self.get_command(ctx, name)
        questions = list(Question)
        return sorted(names, key=lambda name: (questions.index(DECLARED[name].question), not DECLARED[name].core))


app = typer.Typer(cls=LazyCommands, no_args_is_help=True, context_settings={"help_option_names": ["-h", "--help"]})


def show_version(wanted: bool) -> None:
    if wanted:
        print(f"relia {__version__}")
        raise typer.Exit


@app.callback()
def relia(
    version: Annotated[
        bool, typer.Option("--version", callback=show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Reliability analysis from a CSV file: tables and plots on a terminal, CSV or JSON in a pipe.

    The ten core commands are marked with *.

    Example: relia sample leukemia | relia logrank
    """
