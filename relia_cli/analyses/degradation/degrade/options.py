"""The options of degrade."""

from typing import Annotated, Literal

from relia_cli.analyses.common.life_checks import USUAL_QUANTILES
from relia_cli.errors import InputError
from relia_cli.options import common
from relia_cli.options.covariates import PredictionOptions
from relia_cli.options.declare import column, flag
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.columns.roles import Role
from relia_cli.reading.domains.readings import WearData, WearReader


class DegradeOptions(PredictionOptions, common.Common):
    needs_covariates = False
    threshold: Annotated[
        float | None, flag("--threshold", metavar="D", help="The value at which a unit has failed; required.")
    ] = None
    path: Annotated[
        Literal["linear", "sqrt", "log", "exponential", "power", "all"],
        flag("--path", help="How the value changes with time; all ranks the forms by AIC and reports the best."),
    ] = "linear"
    method: Annotated[
        Literal["auto", "pseudo", "mixed"],
        flag("--method", help="Life from each unit's own line, or from one model of all; auto goes by the noise."),
    ] = "auto"
    quantiles: common.Quantiles = USUAL_QUANTILES
    unit: common.Unit = None
    time: Annotated[str | None, column("--time", "Age at the reading.")] = None
    value: Annotated[str | None, column("--value", "The measurement, such as wear or drift.")] = None
    layout: Annotated[
        Literal["long", "wide"], flag("--layout", help="A row for each reading, or a column for each unit.")
    ] = "long"

    def check(self) -> None:
        if self.layout == "wide" and (self.unit or self.value or self.covariates):
            raise InputError(
                "--layout wide takes no --unit, --value or -x. For several stresses, give each reading a row."
            )
        if self.threshold is None:
            raise InputError("give the value at which a unit counts as failed, with --threshold.")
        if (self.predict or self.predict_file) and not self.covariates:
            raise InputError("--predict needs the stresses. List them with -x, as in -x 'arrhenius(temp)'.")

    def reader(self) -> Reader[WearData]:
        roles = [
            Role("unit", self.unit, "label", automatic=True, needed_as="the units"),
            Role("time", self.time, automatic=True, needed_as="the times"),
            Role("value", self.value, automatic=True, needed_as="the measurements"),
        ]
        wide, drops_time_zero = self.layout == "wide", self.path in ("log", "power", "all")
        own = [role for role in roles if role.name == "time" or not wide]
        return WearReader(own, self.listed.roles(), drops_time_zero, wide)
