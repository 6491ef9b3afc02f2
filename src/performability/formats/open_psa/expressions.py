"""Evaluating Open-PSA's parameters and expressions, as arrays if the mission time is one."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from performability._core.checks import NUMBER, Range, first_index, in_row
from performability._core.graphs import CycleError, in_order
from performability._core.limits import Budget
from performability.formats.markup import Element
from performability.formats.open_psa.definitions import (
    Definition,
    Definitions,
    Scope,
    check_count,
    read_boolean,
)
from performability.formats.open_psa.deviates import QUANTILES, IllegalDeviateError
from performability.formats.open_psa.laws import LAWS
from performability.formats.open_psa.periodic_tests import imperfectly_tested

_UNARY: dict[str, Callable[[Any], Any]] = {
    "neg": np.negative,
    "not": np.logical_not,
    "acos": np.arccos,
    "asin": np.arcsin,
    "atan": np.arctan,
    **{tag: getattr(np, tag) for tag in ("abs", "cos", "cosh", "exp", "log", "log10", "sin")},
    **{tag: getattr(np, tag) for tag in ("sinh", "tan", "tanh", "sqrt", "ceil", "floor")},
}
_BINARY: dict[str, Callable[[Any, Any], Any]] = {
    "mod": np.fmod,
    "pow": np.power,
    "eq": np.equal,
    "df": np.not_equal,
    "lt": np.less,
    "gt": np.greater,
    "leq": np.less_equal,
    "geq": np.greater_equal,
}
_FOLDED: dict[str, Callable[[Any, Any], Any]] = {
    "add": np.add,
    "mean": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "min": np.minimum,
    "max": np.maximum,
    "and": np.logical_and,
    "or": np.logical_or,
}
_NEED_NO_CONVERSION = ("", "bool", "int", "float", "hours", "hours-1", "demands")
_MEMORY_PER_TESTED_TIME = 800  # Bytes for each time at which `imperfectly_tested` is evaluated.


class UnsupportedError(Exception):
    """An expression that cannot be evaluated, which matters only if the top event depends on it."""

    def __init__(self, element: Element, problem: str) -> None:
        super().__init__(problem)
        self.element, self.problem = element, problem


class Expressions:
    """An evaluator of expressions. Use it with NumPy's floating-point warnings off.

    The constructor evaluates every parameter once, in order of dependence, but those whose values
    are `given`. An undefined result is carried as NaN until `checked` refuses it.

    A deviate that has `uniforms` is drawn at those quantiles, and any other is taken at its mean.
    With any draws, `checked` moves a value that is out of range to its end, and counts it.
    """

    def __init__(
        self,
        definitions: Definitions,
        mission_time: Any,
        budget: Budget,
        uniforms: Mapping[Element, Any],
        given: Mapping[Definition, Any],
    ) -> None:
        self._uniforms, self.cut_off = uniforms, 0
        self._definitions, self._time, self._budget = definitions, mission_time, budget
        self._values = dict(given)
        self.unsupported: dict[Definition, UnsupportedError] = {}  # By parameter.
        self.laws: dict[Element, dict[str, Any]] = {}  # The arguments of each, by name.
        self._noted: set[tuple[str, str]] = set()
        try:
            ordered = in_order(definitions.parameters.all, self._parameters_in)
        except CycleError as cycle:
            shown = " -> ".join(repr(each.name) for each in cycle.args[0])
            raise cycle.args[0][0].element.error(f"the parameters form a cycle: {shown}") from None
        for parameter in ordered:
            self._note_unit(parameter.element, str(parameter))
            if parameter in given:
                continue
            body = parameter.only_child("expression")
            try:
                value = self.checked(body, parameter.scope, str(parameter), NUMBER)
            except UnsupportedError as error:
                self.unsupported[parameter] = error
            else:
                self._values[parameter] = value

    def checked(self, element: Element, scope: Scope, what: str, legal: Range) -> Any:
        """The value of an expression, a `float` or an array, which must be in `legal`."""
        value = self._value(element, scope)
        if type(value) is float and legal.low <= value <= legal.high:
            return value
        value = np.asarray(value, dtype=np.float64)
        if self._uniforms:
            self.cut_off += int(np.count_nonzero((value < legal.low) | (value > legal.high)))
            value = np.asarray(value.clip(legal.low, legal.high))
        if (wrong := ~((value >= legal.low) & (value <= legal.high))).any():
            row = first_index(wrong)
            raise element.error(f"{what}{in_row(row)} is {value[row]}, but must be {legal.wording}")
        return value if value.ndim else float(value)

    def _parameters_in(self, parameter: Definition) -> list[Definition]:
        elements = parameter.body()
        for element in elements:
            elements += element.children
        names = self._definitions.parameters
        return [
            names.find(x, parameter.scope, "parameter") for x in elements if x.tag == "parameter"
        ]

    def _note_unit(self, element: Element, what: str) -> None:
        """Warn, once, of a unit that would need converting."""
        unit = element.attributes.get("unit", "").strip()
        if unit.lower() not in _NEED_NO_CONVERSION and (what, unit) not in self._noted:
            self._noted.add((what, unit))
            self._definitions.warn(element, f"{what} is in {unit!r}, and units are not converted")

    def _value(self, element: Element, scope: Scope) -> Any:
        self._budget.poll()
        tag = element.tag
        if "unit" in element.attributes and tag != "parameter":
            what = "the mission time" if tag == "system-mission-time" else f"a <{tag}>"
            self._note_unit(element, what)
        if tag in ("float", "int", "bool", "pi", "parameter", "system-mission-time"):
            check_count(element, 0, 0)
            return self._leaf(element, scope)
        if tag in LAWS:
            return self._law(element, scope)
        if tag in ("ite", "switch"):
            return self._choice(element, scope)
        if tag == "histogram":
            return self._histogram(element, scope)
        if tag not in _UNARY and tag not in _BINARY and tag not in _FOLDED:
            raise UnsupportedError(element, f"<{tag}> is not supported in an expression")
        least = 2 if tag in _BINARY else 1
        check_count(element, least, math.inf if tag in _FOLDED else least)
        if tag == "sub" and len(element.children) == 2 and element.children[1].tag == "exp":
            # 1 - exp(x) is the usual way to write a law, and would lose a small probability.
            check_count(element.children[1], 1, 1)
            whole = self._value(element.children[0], scope)
            power = self._value(element.children[1].children[0], scope)
            return np.where(whole == 1, -np.expm1(power), whole - np.exp(power))
        values = [self._value(child, scope) for child in element.children]
        result = (
            _UNARY[tag](values[0])
            if tag in _UNARY
            else functools.reduce(_BINARY.get(tag) or _FOLDED[tag], values)
        )
        undefined = functools.reduce(np.logical_or, map(np.isnan, values))
        return np.where(undefined, np.nan, result / (len(values) if tag == "mean" else 1))

    def _leaf(self, element: Element, scope: Scope) -> Any:
        tag = element.tag
        if tag in ("float", "int"):
            element.file.line = element.line
            value = element.file.number(element.required("value"), f"the <{tag}>", NUMBER)
            if tag == "int" and not value.is_integer():
                raise element.error(f"the <int> is {value}, but must be a whole number")
            return value
        if tag == "system-mission-time":
            return self._time
        if tag != "parameter":
            return math.pi if tag == "pi" else float(read_boolean(element))
        parameter = self._definitions.parameters.find(element, scope, "parameter")
        asked, own = element.attributes.get("unit"), parameter.element.attributes.get("unit")
        if asked and own and asked != own:
            raise element.error(f"{parameter} is used in {asked!r}, but is defined in {own!r}")
        self._note_unit(element, str(parameter))
        if error := self.unsupported.get(parameter):
            raise UnsupportedError(error.element, error.problem)
        return self._values[parameter]

    def _law(self, element: Element, scope: Scope) -> Any:
        n = len(element.children)
        for law, ranges in LAWS[element.tag]:
            if len(ranges) == n:
                arguments = {
                    name: np.asarray(
                        self.checked(x, scope, f"the {name} of <{element.tag}>", legal)
                    )
                    for x, (name, legal) in zip(element.children, ranges.items(), strict=True)
                }
                self.laws[element] = arguments
                if element in self._uniforms:
                    return self._drawn(element, arguments)
                if law is imperfectly_tested:
                    self._check_tests(element, arguments)
                return law(*arguments.values())
        counts = " or ".join(str(len(ranges)) for _, ranges in LAWS[element.tag])
        raise UnsupportedError(
            element, f"<{element.tag}> with {n} arguments is not supported, only with {counts}"
        )

    def _drawn(self, element: Element, arguments: dict[str, Any]) -> Any:
        try:
            return QUANTILES[element.tag](self._uniforms[element], *arguments.values())
        except IllegalDeviateError as error:
            raise element.error(f"the <{element.tag}> {error}") from None

    def _check_tests(self, element: Element, arguments: dict[str, Any]) -> None:
        self._budget.require(_MEMORY_PER_TESTED_TIME * max(x.size for x in arguments.values()))
        if np.any(arguments["test duration"] > arguments["test period"]):
            raise element.error("the test duration of <periodic-test> is longer than its period")
        if np.any(arguments["availability under test"] % 1):
            raise element.error(
                "the availability under test of <periodic-test> must be true or false"
            )
        if np.any(arguments["probability of a bad restart"]):
            self._definitions.warn(
                element,
                "<periodic-test> is read as the format's text has it: a bad restart may follow a "
                "test or a repair. In SCRAM it follows only a repair.",
            )

    def _choice(self, element: Element, scope: Scope) -> Any:
        """The value of an `<ite>` or a `<switch>`, in which the first case that holds wins."""
        check_count(element, *((3, 3) if element.tag == "ite" else (1, math.inf)))
        *cases, otherwise = element.children
        result = self._value(otherwise, scope)
        for test, then in [cases] if element.tag == "ite" else _pairs(cases, "case")[::-1]:
            holds = self._value(test, scope)
            result = np.where(
                np.isnan(holds), np.nan, np.where(holds, self._value(then, scope), result)
            )
        return result

    def _histogram(self, element: Element, scope: Scope) -> Any:
        check_count(element, 2, math.inf)
        self._definitions.warn(
            element,
            "<histogram> is read as the format defines it: the mean of the bins' values, weighted "
            "by their widths. SCRAM takes the values as the weights.",
        )
        start = low = self._value(element.children[0], scope)
        total, bins = 0.0, []
        for bound, value in _pairs(element.children[1:], "bin"):
            high = self._value(bound, scope)
            if not np.all(high > low):
                raise bound.error("the bounds of a <histogram> must rise")
            bins.append((low, self._value(value, scope)))
            total, low = total + (high - low) * bins[-1][1], high
        if element not in self._uniforms:
            return total / (low - start)
        place, drawn = start + self._uniforms[element] * (low - start), bins[0][1]
        for begins, own in bins:
            drawn = np.where(place >= begins, own, drawn)
        return drawn


def _pairs(elements: list[Element], tag: str) -> list[list[Element]]:
    for element in elements:
        if element.tag != tag:
            raise element.error(f"found <{element.tag}> where a <{tag}> must be")
        check_count(element, 2, 2)
    return [element.children for element in elements]
