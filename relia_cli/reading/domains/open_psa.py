"""A fault tree in the Open-PSA exchange format. Nothing is fetched or evaluated, and what is not read is refused."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from relia_cli.core.parametric.known_law import KnownLaw
from relia_cli.core.systems.structure import MOST_BLOCKS, MOST_LEVELS, Block, Gate
from relia_cli.core.systems.system import Component
from relia_cli.errors import InputError, quoted
from relia_cli.frozen import Frozen
from relia_cli.messages import Message

MOST_BYTES = 50_000_000
MOST_ELEMENTS = 2 * MOST_BLOCKS
_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_DEFINITIONS = ("define-gate", "define-basic-event", "define-house-event", "define-parameter", "define-CCF-group")
_REFERENCES = {"gate": "define-gate", "basic-event": "define-basic-event", "house-event": "define-house-event"}
_SKIPPED = ("label", "attributes")
_READ_UNITS = (None, "bool", "int", "float", "hours", "hours-1", "demands")
_LIVES = "relia reads float, exponential(λ, t), GLM(0, λ, μ, t) and periodic-test(λ, T, 0 or T, t)"


class FaultTree(Frozen):
    gates: dict[str, Block]
    rows: list[Component]


def is_open_psa(content: bytes) -> bool:
    start = content[:100_000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return start.startswith(b"<") and (b"opsa-mef" in start or start.startswith((b"<!DOCTYPE", b"<!ENTITY")))


def read_open_psa(content: bytes) -> FaultTree:
    root = _parsed(content)
    if root.tag != "opsa-mef":
        raise InputError("the XML has the root {}; that of an Open-PSA file is opsa-mef.", quoted(root.tag))
    model = _Model()
    for element in _definitions(root):
        model.define(element)
    gates = {
        name: model.gate(name) for name, kind in model.kinds.items() if kind in ("define-gate", "define-house-event")
    }
    rows = [
        model.life(name, _only(one, name)) for name, one in model.elements.items() if one.tag == "define-basic-event"
    ]
    rows += [row for group in model.groups for row in model.members(group)]
    houses = {name for name, kind in model.kinds.items() if kind == "define-house-event"}
    return FaultTree({name: gate for name, gate in gates.items() if name not in houses}, rows)


def _parsed(content: bytes) -> Any:
    from xml.etree.ElementTree import TreeBuilder
    from xml.parsers import expat

    if len(content) > MOST_BYTES:
        raise InputError(f"the XML is over the limit of {MOST_BYTES // 10**6} MB. Split the model.")
    parser, tree, opened, count = expat.ParserCreate(), TreeBuilder(), [], 0

    def refuse_doctype(*_: Any) -> None:
        raise InputError("the XML has a DOCTYPE, which could fetch or expand text. Remove it.")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        count += 1
        opened.append(tree.start(tag, attributes))
        if tag.rpartition(":")[2] == "include":
            raise InputError("the XML has an include, and relia fetches nothing. Put all in one file.")
        if count > MOST_ELEMENTS or len(opened) > MOST_LEVELS:
            raise InputError(f"the XML has over {MOST_ELEMENTS:,} elements or {MOST_LEVELS} levels. Split the model.")

    parser.StartDoctypeDeclHandler, parser.StartElementHandler = refuse_doctype, start
    parser.EndElementHandler = lambda _: tree.end(opened.pop().tag)
    try:
        parser.Parse(content, True)
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError("the XML is malformed: {}. Correct it.", str(error)) from None
    return tree.close()


def _children(element: Any) -> list[Any]:
    return [child for child in element if child.tag not in _SKIPPED]


def _unread(element: Any, owner: str, what_is: str) -> InputError:
    return InputError("{} in {} cannot be read: {}.", quoted(element.tag), quoted(owner), Message(what_is))


def _only(element: Any, owner: str) -> Any:
    if len(children := _children(element)) != 1:
        raise _unread(element, owner, "it must hold exactly one element")
    return children[0]


def _definitions(container: Any) -> Iterator[Any]:
    for element in _children(container):
        if element.tag in _CONTAINERS:
            yield from _definitions(element)
        elif element.tag in _DEFINITIONS and element.get("name"):
            yield element
        else:
            owner = element.get("name") or container.get("name") or container.tag
            raise _unread(element, owner, "relia reads named gates, events, parameters and CCF groups")


@dataclass
class _Model:
    """`kinds` has the tag that defines each event, the members of groups among them."""

    kinds: dict[str, str] = field(default_factory=dict)
    elements: dict[str, Any] = field(default_factory=dict)
    parameters: dict[str, Any] = field(default_factory=dict)
    groups: list[Any] = field(default_factory=list)

    def define(self, element: Any) -> None:
        name = element.get("name")
        if element.tag == "define-CCF-group":
            self.groups.append(element)
            for member in element.findall("members/*"):
                self._claim(self.kinds, member.get("name", ""), "define-basic-event")
        elif element.tag == "define-parameter":
            self._claim(self.parameters, name, element)
        else:
            self._claim(self.kinds, name, element.tag)
            self.elements[name] = element

    @staticmethod
    def _claim(names: dict[str, Any], name: str, value: Any) -> None:
        if name in names:
            raise InputError("the XML defines {} twice. Rename one.", quoted(name))
        names[name] = value

    def gate(self, name: str) -> Block:
        element = self.elements[name]
        if element.tag == "define-house-event" and not _children(element):
            return Gate(0, (), "house", name)
        formula = _only(element, name)
        if element.tag == "define-house-event" and formula.tag != "constant":
            raise _unread(formula, name, "a house event is a constant")
        return self._formula(formula, name)

    def _formula(self, element: Any, owner: str) -> Block:
        if element.tag == "constant" and element.get("value") in ("true", "false"):
            return Gate(int(element.get("value") == "true"), (), "house")
        if element.tag in (*_REFERENCES, "event"):
            name, kind = element.get("name", ""), self.kinds.get(element.get("name", ""))
            if kind is None or _REFERENCES.get(element.tag, kind) != kind:
                raise InputError("{} uses the {} {}, which is not defined.", quoted(owner), element.tag, quoted(name))
            return self.gate(name) if kind == "define-house-event" else name
        if element.tag not in ("and", "or", "atleast"):
            raise _unread(element, owner, "relia reads and, or and atleast, and no negation")
        members, least = tuple(self._formula(child, owner) for child in _children(element)), element.get("min", "")
        failures = {"and": len(members), "or": 1}.get(
            element.tag, int(least) if re.fullmatch("[0-9]{1,9}", least) else 0
        )
        if not 1 <= failures <= len(members):
            raise _unread(element, owner, "it needs members, and any min must be from 1 to their number")
        return Gate.failing_with(failures, members, "fail" if element.tag == "atleast" else element.tag)

    def _expression(self, element: Any, owner: str) -> Any:
        """What a parameter stands for."""
        for _ in range(MOST_LEVELS):
            if element.get("unit") not in _READ_UNITS:
                raise _unread(element, owner, "times must be in hours")
            if element.tag == "define-parameter":
                element = _only(element, owner)
            elif element.tag == "parameter" and element.get("name") in self.parameters:
                element = self.parameters[element.get("name")]
            else:
                return element
        raise _unread(element, owner, "its parameters refer to each other without end")

    def _number(self, element: Any, owner: str, most: float = 1e100) -> float:
        element = self._expression(element, owner)
        try:
            number = float(element.get("value", "")) if element.tag in ("float", "int") else math.nan
        except ValueError:
            number = math.nan
        if not 0 <= number <= most or (most > 1 and 0 < number < 1e-100):
            raise _unread(element, owner, f"a number from 0 to {most:g}, or a parameter that is one, belongs there")
        return number

    def life(self, name: str, element: Any) -> Component:
        element = self._expression(element, name)
        if element.tag in ("float", "int", "parameter"):
            return Component(name, probability=self._number(element, name, 1))
        *given, last = _children(element) or [element]
        sizes = {"exponential": 1, "GLM": 3, "periodic-test": 3}
        if sizes.get(element.tag) != len(given) or self._expression(last, name).tag != "system-mission-time":
            raise _unread(element, name, f"{_LIVES}, where t is the system-mission-time")
        numbers = [self._number(one, name) for one in given]
        rate, mttr, interval = numbers[0], math.nan, math.nan
        if element.tag == "GLM" and not numbers[0] and numbers[2]:
            rate, mttr = numbers[1], 1 / numbers[2]
        elif element.tag == "periodic-test" and numbers[1] and numbers[2] in (0, numbers[1]):
            interval = numbers[1]
        elif element.tag != "exponential":
            raise _unread(element, name, _LIVES)
        if not rate:
            return Component(name)
        return Component(name, KnownLaw("exponential", {"scale": 1 / rate}), mttr=mttr, proof_test=interval)

    def members(self, group: Any) -> list[Component]:
        label, parts = group.get("name"), {child.tag: child for child in _children(group)}
        factor = _only(parts["factors"], label) if "factors" in parts else parts.get("factor")
        is_complete = factor is not None and {"members", "distribution"} <= set(parts) and len(_children(group)) == 3
        if group.get("model") != "beta-factor" or not is_complete:
            raise _unread(group, label, "relia reads the model beta-factor, with members, a distribution and a factor")
        shared = self.life(label, _only(parts["distribution"], label))
        beta = self._number(_only(factor, label), label, 1)
        names = [member.get("name", "") for member in group.findall("members/*")]
        return [replace(shared, name=name, common_cause=label, beta_factor=beta) for name in names]
