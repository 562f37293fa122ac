"""Frozen dataclasses that share their methods.

`@dataclass(frozen=True)` compiles up to six methods for each class, which took a quarter of a small run.
"""

from collections.abc import Callable
from dataclasses import MISSING, Field, FrozenInstanceError, dataclass, field, fields
from inspect import Parameter, Signature
from typing import Any, ClassVar, dataclass_transform


class _FieldsAsSignature:
    """For `help`, and for the wording of a wrong call."""

    def __get__(self, instance: object, owner: Any) -> Signature:
        if instance is not None or owner.__init__ is not Frozen.__init__:
            raise AttributeError("__signature__")
        return Signature([_as_parameter(one) for one in fields(owner)])


def _as_parameter(one: Field[Any]) -> Parameter:
    default = Parameter.empty if one.default is MISSING else one.default
    default = default if one.default_factory is MISSING else one.default_factory()
    return Parameter(one.name, Parameter.POSITIONAL_OR_KEYWORD, default=default, annotation=one.type)


@dataclass_transform(eq_default=False, frozen_default=True, field_specifiers=(field,))
class Frozen:
    """A subclass is a `@dataclass(frozen=True, eq=False)`: equal only to itself, as suits one that holds arrays."""

    __signature__ = _FieldsAsSignature()
    _defaults: ClassVar[dict[str, Any]] = {}  # of every field, in order
    _factories: ClassVar[dict[str, Callable[[], Any]]] = {}
    _required: ClassVar[frozenset[str]] = frozenset()

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        cls.__doc__ = cls.__doc__ or cls.__name__  # else `dataclass` takes its time to write one
        declared = fields(dataclass(init=False, repr=False, eq=False)(cls))  # type: ignore[arg-type]
        cls._defaults = {one.name: one.default for one in declared}
        cls._factories = {one.name: one.default_factory for one in declared if one.default_factory is not MISSING}
        cls._required = frozenset(one.name for one in declared if one.default is one.default_factory is MISSING)

    def __init__(self, /, *values: Any, **named: Any) -> None:
        held = dict(zip(self._defaults, values, strict=False))
        if named or len(values) != len(self._defaults):
            held = self._completed(held | named, values, named)
        object.__setattr__(self, "__dict__", held)
        self.__post_init__()

    def _completed(self, given: dict[str, Any], values: tuple[Any, ...], named: dict[str, Any]) -> dict[str, Any]:
        held = self._defaults | given
        if (
            len(given) < len(values) + len(named)
            or len(held) > len(self._defaults)
            or not self._required <= given.keys()
        ):
            type(self).__signature__.bind(*values, **named)  # raises the TypeError
        for name, make in self._factories.items():
            if name not in given:
                held[name] = make()
        return held

    def __post_init__(self) -> None:
        """Check the fields."""

    def __repr__(self) -> str:
        shown = (f"{one.name}={getattr(self, one.name)!r}" for one in fields(self) if one.repr)  # type: ignore[arg-type]
        return f"{type(self).__qualname__}({', '.join(shown)})"

    def __setattr__(self, name: str, value: Any) -> None:
        raise FrozenInstanceError(f"cannot assign to field {name!r}")

    def __delattr__(self, name: str) -> None:
        raise FrozenInstanceError(f"cannot delete field {name!r}")


class Value(Frozen):
    """A subclass is a `@dataclass(frozen=True)`: it is compared and hashed by all its fields."""

    def _as_tuple(self) -> tuple[Any, ...]:
        return tuple(map(vars(self).__getitem__, self._defaults))

    def __eq__(self, other: Any) -> bool:
        return self._as_tuple() == other._as_tuple() if type(other) is type(self) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._as_tuple())
