"""The flags that list covariates, and settings to predict at."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from relia_cli.errors import InputError
from relia_cli.options.common import Source, assignments, flag
from relia_cli.reading.domains.covariates import Covariates, Setting, read_settings
from relia_cli.reading.formats.records import normalised

_PANEL = "Covariates"


@dataclass(frozen=True)
class CovariateFlags:
    terms: Annotated[
        tuple[str, ...] | None,
        flag(
            "--covariates",
            "-x",
            metavar="TERMS",
            help="Columns, log(a), sqrt(a), inv(a), arrhenius(a), arrhenius_k(a) or products a:b.",
            panel=_PANEL,
        ),
    ] = None
    factors: Annotated[
        tuple[str, ...] | None,
        flag("--factor", metavar="COLUMNS", help="Treat these columns of numbers as levels.", panel=_PANEL),
    ] = None
    references: Annotated[
        list[str] | None,
        flag("--reference", metavar="COLUMN=LEVEL", help="The level that the others are compared with.", panel=_PANEL),
    ] = None
    predict: Annotated[
        list[str] | None,
        flag("--predict", metavar="SETTING", help="Predict at 'temp=130,voltage=20'; repeatable.", panel=_PANEL),
    ] = None
    predict_file: Annotated[
        str | None, flag("--predict-file", metavar="FILE", help="Predict at each row of a file.", panel=_PANEL)
    ] = None

    def covariates(self, required: bool = True) -> Covariates:
        if required and not self.terms:
            raise InputError("there are no covariates. List them with -x, as in -x temp,voltage.")
        references = assignments(",".join(self.references), "--reference") if self.references else {}
        return Covariates(self.terms or (), self.factors or (), references)

    def settings(self, source: Source, optional: Sequence[str] = ()) -> list[Setting]:
        """Those of --predict, then those of --predict-file, from which `optional` columns are read too."""
        typed = [assignments(text, "--predict") for text in self.predict or ()]
        settings: list[Setting] = [{normalised(name): value for name, value in one.items()} for one in typed]
        if self.predict_file is not None:
            settings += read_settings(self.predict_file, self.covariates(), optional, source.side_dialect)
        return settings


def check_at(at: Sequence[float] | None, settings: Sequence[Setting]) -> None:
    if at is not None and not settings:
        raise InputError("--at gives the times of predictions. Give their settings with --predict or --predict-file.")
