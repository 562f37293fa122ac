"""The one place that reaches into Typer."""

from functools import partial
from typing import Any


class AsTyped:
    """A mixin that leaves a command's values as they were typed, for `Option.convert`.

    Typer's own conversion imports Pydantic, which takes 0.2 s: as long as all the rest of a small run. Every value is
    declared as text or a switch, so a Typer on which this has no effect is slower, but gives the same answers.
    """

    def parse_args(self: Any, ctx: Any, args: list[str]) -> Any:
        def as_typed(parameter: Any, ctx: Any, value: Any) -> Any:
            return parameter.callback(ctx, parameter, value) if parameter.callback else value

        for parameter in self.get_params(ctx):
            parameter.process_value = partial(as_typed, parameter)
            if getattr(parameter, "is_flag", False):
                parameter.metavar = " "  # Typer's "<bool>" would suggest that the flag takes a value
        return super().parse_args(ctx, args)  # type: ignore[misc]
