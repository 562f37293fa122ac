"""Makes a Typer command of an analysis: a flag for each option, and then run and deliver."""

import inspect
import shlex
import shutil
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import typer
from typer.core import TyperCommand

from relia_cli.analysis import Analysis, Question
from relia_cli.cli.delivery import deliver, deliver_refusal
from relia_cli.cli.output_options import OutputOptions
from relia_cli.cli.overview import LEADING_OPTIONS, MOST_USED
from relia_cli.cli.progress_bar import progress_bar
from relia_cli.cli.request import Request
from relia_cli.cli.stderr import exit_codes, say
from relia_cli.cli.typer_patch import AsTyped
from relia_cli.engine.run import inputs_of, run
from relia_cli.errors import NoEstimate
from relia_cli.options.command_line import corrected
from relia_cli.options.declare import OUTPUT, Option, options_of
from relia_cli.progress import shown_by

NARROWEST_PANELS = 80  # below this, Rich's panels cut the names of flags short


class _Command(AsTyped, TyperCommand):
    def get_help_option(self, ctx: Any) -> Any:
        if (option := super().get_help_option(ctx)) is not None:
            option.rich_help_panel = OUTPUT
        return option

    def parse_args(self, ctx: Any, args: list[str]) -> Any:
        ctx.meta["typed"] = list(args)
        return super().parse_args(ctx, args)


def _parameter(option: Option, leads: bool) -> inspect.Parameter:
    flag, default = option.flag, option.default
    text, metavar = flag.help, flag.metavar
    if option.choices and metavar is None:
        metavar = "|".join(option.choices)
        if len(metavar) > 22:  # so long a list in the second column would squeeze every flag's help
            metavar, text = "NAME", f"{text} One of: {', '.join(option.choices)}."
    kind: Any = bool if option.kind is bool else list[str] | None if flag.names or option.container else str | None
    if default is not None and kind is not bool:
        text += f" (default: {','.join(map(str, default)) if option.container else default})"
    nothing = False if kind is bool else None
    if flag.names:
        info = typer.Option(
            nothing,
            *flag.names,
            help=text,
            metavar=metavar,
            rich_help_panel=MOST_USED if leads else flag.panel or "More",
            show_default=False,
        )
    else:
        info = typer.Argument(nothing, help=text, metavar=metavar, show_default=False)
    return inspect.Parameter(option.name, inspect.Parameter.KEYWORD_ONLY, default=info, annotation=kind)


def typed_values(options: Sequence[Option], given: dict[str, Any]) -> dict[str, Any]:
    """The keywords for what was typed."""
    typed = {option: given[option.name] for option in options if given[option.name] not in (None, (), [], False)}
    return {
        option.name: option.of_repeats(value) if isinstance(value, list | tuple) else value
        for option, value in typed.items()
    }


def typer_command(
    name: str,
    help: str,
    question: Question,
    options: Sequence[Option],
    call: Callable[[dict[str, Any], list[str]], int],
) -> Any:
    """`call` gets each option's text and the words as typed, and gives the exit code."""

    def command(context: typer.Context, **given: Any) -> None:
        with exit_codes(), shown_by(progress_bar):
            raise typer.Exit(call(given, context.meta["typed"]))

    context = inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context)
    leading = (
        LEADING_OPTIONS.get(name, "").split()
        or [one.name for one in options if one.flag.names and not one.flag.panel][:6]
    )
    in_order = sorted(options, key=lambda one: leading.index(one.name) if one.name in leading else len(leading))
    parameters = [_parameter(option, option.name in leading) for option in in_order]
    command.__signature__ = inspect.Signature([context, *parameters])  # type: ignore[attr-defined]
    command.__annotations__ = {}  # they would override the signature's
    app = typer.Typer(add_completion=False, **plain_if_narrow())
    headline = help.partition("\n")[0]
    app.command(name, cls=_Command, help=help, short_help=headline, rich_help_panel=question.value)(command)
    return typer.main.get_command(app)


def plain_if_narrow() -> dict[str, Any]:
    return {"rich_markup_mode": None} if shutil.get_terminal_size().columns < NARROWEST_PANELS else {}


def command_of(analysis: Analysis[Any, Any]) -> Any:
    own, shared = options_of(analysis.options), options_of(OutputOptions)

    def call(given: dict[str, Any], words: list[str]) -> int:
        options = analysis.options(**typed_values(own, given))
        paths = [source.path for sources in inputs_of(options).values() for source in sources]
        request = Request.of(OutputOptions(**typed_values(shared, given)), paths)
        line = ["relia", analysis.name, *words]
        with exit_codes(lambda remedy: shlex.join(corrected(line, own, remedy))):
            try:
                report = run(analysis, options, request.needs, lambda warning: say("warning", warning.text()))
            except NoEstimate as error:
                deliver_refusal(error, analysis.name, request)
                raise
            return deliver(replace(report, origin=replace(report.origin, call=shlex.join(line))), request)

    return typer_command(analysis.name, inspect.getdoc(analysis.function) or "", analysis.question, own + shared, call)
