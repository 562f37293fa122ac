"""The three lists of covariates of a growth fit, coded together: the multiplier's, the exponent's, and candidates."""

from collections.abc import Sequence
from dataclasses import replace

from relia_cli.core.arrays import Floats
from relia_cli.core.pipeline.parameters import Layout
from relia_cli.core.terms import Terms
from relia_cli.errors import InputError, quoted
from relia_cli.frozen import Frozen, Value
from relia_cli.reading.columns.roles import Role
from relia_cli.reading.columns.table import Table
from relia_cli.reading.domains.covariates import Coding, Covariates, Setting, unreserved
from relia_cli.reading.domains.saved_corrosion import OWN_NAMES


class SoilTerms(Value):
    x: Covariates
    y: Sequence[str]
    screened: Sequence[str]

    @property
    def fitted(self) -> Covariates:
        return replace(self.x, listed=[*self.x.listed, *self.y])

    @property
    def every(self) -> Covariates:
        return replace(self.x, listed=[*self.x.listed, *self.y, *self.screened])

    @property
    def predictors(self) -> list[str]:
        """The columns that a setting needs, beyond those of -x."""
        return [name for key, name in self.fitted.columns.items() if key not in self.x.columns]

    def roles(self) -> list[Role]:
        if clashes := [term for term in self.x.terms if OWN_NAMES.fullmatch(term)]:
            raise InputError("-x: {} is also the name of a parameter. Rename the column.", quoted(clashes[0]))
        flags = dict.fromkeys(self.fitted.columns, "--exponent-covariates") | dict.fromkeys(self.x.columns, "-x")
        return [replace(role, flag=flags.get(role.name[2:], "--screen")) for role in self.every.roles()]

    def coded(self, table: Table) -> "CodedSoil":
        coding = self.every.coding(table)
        return CodedSoil(self, coding, coding.terms(table))


class CodedSoil(Frozen):
    listed: SoilTerms
    coding: Coding
    terms: Terms

    @property
    def values(self) -> dict[str, Floats]:
        return dict(zip(self.terms.names, self.terms.x, strict=True))

    @property
    def candidates(self) -> dict[str, list[str]]:
        return self._names(self.listed.screened)

    @property
    def levels(self) -> dict[str, list[str]]:
        """A table of each factor's levels, by which pipe-pf knows one that was never fitted."""
        pairs = [(key, level) for key, levels in self.coding.levels.items() for level in levels]
        return {"covariate": [key for key, _ in pairs], "level": [level for _, level in pairs]}

    def layout(self, model: str, with_length: bool) -> Layout:
        return Layout(model, self._flat(self.listed.x.listed), self._flat(self.listed.y), with_length)

    def at(self, settings: Sequence[Setting]) -> dict[str, Floats] | None:
        """Each fitted term's value in each setting; None without settings."""
        if not settings:
            return None
        values = Coding(self.listed.fitted, self.coding.levels).at(settings)
        return dict(zip(self._flat(self.listed.fitted.listed), values, strict=True))

    def _names(self, listed: Sequence[str]) -> dict[str, list[str]]:
        return {
            source: [self.terms.names[at] for at in self.terms.blocks[unreserved(source)]]
            for source in Covariates(listed).terms
        }

    def _flat(self, listed: Sequence[str]) -> tuple[str, ...]:
        return tuple(name for names in self._names(listed).values() for name in names)
