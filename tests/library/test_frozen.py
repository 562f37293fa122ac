"""`Frozen` and `Value` against the standard library's frozen dataclass."""

import inspect
import pickle
from dataclasses import FrozenInstanceError, asdict, dataclass, field, replace

import pytest

from relia_cli.frozen import Frozen, Value


class Ours(Value):
    name: str
    size: int = 1
    parts: tuple = field(default_factory=tuple, repr=False)


@dataclass(frozen=True)
class Standard:
    name: str
    size: int = 1
    parts: tuple = field(default_factory=tuple, repr=False)


class Checked(Frozen):
    sizes: list = field(default_factory=list)

    def __post_init__(self):
        if None in self.sizes:
            raise ValueError


@pytest.mark.parametrize(
    ("values", "named"), [(("a",), {}), (("a", 2, (3,)), {}), (("a",), {"parts": (3,)}), ((), {"size": 2, "name": "a"})]
)
def test_it_is_made_as_a_dataclass_is(values, named):
    ours, standard = Ours(*values, **named), Standard(*values, **named)

    assert list(vars(ours).items()) == list(vars(standard).items())
    assert repr(ours) == repr(standard).replace("Standard", "Ours") and hash(ours) == hash(standard)
    assert asdict(replace(ours, size=5)) == asdict(replace(standard, size=5))
    assert pickle.loads(pickle.dumps(ours)) == ours != replace(ours, size=5)
    assert ours != standard


@pytest.mark.parametrize(
    ("values", "named"),
    [((), {}), ((), {"size": 2}), (("a", 2, (), 4), {}), (("a",), {"name": "b"}), (("a",), {"x": 1})],
)
@pytest.mark.parametrize("kind", [Ours, Standard])
def test_a_wrong_call_is_refused(kind, values, named):
    with pytest.raises(TypeError):
        kind(*values, **named)


def test_it_is_frozen_and_checked_and_shares_no_default():
    one = Checked()

    assert one != Checked() and one.sizes is not Checked().sizes
    with pytest.raises(FrozenInstanceError):
        one.sizes = []
    with pytest.raises(FrozenInstanceError):
        del one.sizes
    with pytest.raises(ValueError):
        replace(one, sizes=[None])


def test_help_shows_the_fields():
    def shown(kind):
        return [(one.name, one.annotation, repr(one.default)) for one in inspect.signature(kind).parameters.values()]

    assert shown(Ours)[:2] == shown(Standard)[:2]
