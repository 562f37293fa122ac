"""The Typer app. Only the command that is called gets imported."""

from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from relia_cli.analyses import MODULES
from relia_cli.analysis import Question, declared_in
from relia_cli.cli.command import command_of, plain_if_narrow
from relia_cli.cli.typer_patch import AsTyped
from relia_cli.version import __version__


def command_names() -> list[str]:
    return [*MODULES, "sample"]


def _built(name: str) -> Any:
    if name == "sample":
        from relia_cli.cli.sample import sample_command

        return sample_command()
    return command_of(declared_in(MODULES[name], name))


class LazyCommands(AsTyped, TyperGroup):
    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        names = command_names()
        # For an unknown name all are loaded, so that Typer can suggest the nearest.
        for name in [cmd_name] if cmd_name in names else names:
            if name not in self.commands:
                self.commands[name] = _built(name)
        return self.commands.get(cmd_name)

    def list_commands(self, ctx: Any) -> list[str]:
        questions = [question.value for question in Question]
        return sorted(command_names(), key=lambda name: questions.index(self.get_command(ctx, name).rich_help_panel))


app = typer.Typer(
    cls=LazyCommands,
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"]},
    **plain_if_narrow(),
)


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

    Example: relia sample leukemia | relia logrank
    """
