"""Changes to a model file's keys and values that leave it valid TOML."""

import copy
import json
import random
import tomllib
from collections.abc import Iterator
from typing import Any

_NUMBERS = (
    *(0, 1, -1, 2, 3, 7, 64, 1000, 100_000, 2**31, 10**15, 2**63, 10**400),
    *(0.0, -0.0, 0.5, 1.0, 1 - 1e-16, 1e-300, 5e-324, 1e-17, 1e17, 1e299, 1.7e308),
    *(float("inf"), float("nan")),
)
_UNITS = ("%", "ppm", "h", "ms", "years", "/h", "per year", "FIT", "TB", "MB/s", "MW", "steps")
_ODD = ("", " ", "1/0", "0/0 h", "1e999999999999", "1e-9999 %", "a -> a", "$", "..", "\0", True)


def mutate_tables(text: str, others: list[str], words: list[str], rng: random.Random) -> str:
    """`text` with a few entries changed, or grafted from `others`. Text that is not TOML stays."""
    try:
        tables = tomllib.loads(text)
        donors = [*_entries(tables), *_entries(tomllib.loads(rng.choice(others)))]
        for _ in range(rng.choice((1, 1, 1, 2, 3))):
            _change(tables, donors, words, rng)
        return "".join(f"{_written(key)} = {_written(x)}\n" for key, x in tables.items())
    except (ValueError, RecursionError):
        return text


def _entries(outer: Any) -> Iterator[tuple[Any, Any, Any]]:
    """Each table or list, with each of its keys and values."""
    if isinstance(outer, dict | list):
        for key, value in outer.items() if isinstance(outer, dict) else enumerate(outer):
            yield outer, key, value
            yield from _entries(value)


def _change(
    tables: dict[str, Any], donors: list[Any], words: list[str], rng: random.Random
) -> None:
    entries = [x for x in _entries(tables) if x[1] not in ("format", "kind", "title")]
    outer, key, old = rng.choice(entries or [(tables, "time", 1)])
    _, other_key, other = rng.choice(donors)
    other = copy.deepcopy(other)
    name = rng.choice((str(other_key), rng.choice(words)))
    kind = rng.choice(("number",) * 5 + ("value", "value", "drop", "rename", "add", "add", "vary"))
    if kind == "number":
        outer[key] = _number_like(old, rng)
    elif kind == "value":
        outer[key] = rng.choice((other, name, rng.choice(_ODD), [], {}, [old], {name: old}))
    elif kind == "vary":
        _vary(tables, outer, key, old, rng)
    elif isinstance(outer, list):
        outer[key : key + 1] = [] if kind == "drop" else [old, copy.deepcopy(old)]
    elif kind == "add":
        outer[name] = rng.choice((other, other, rng.choice(_NUMBERS), rng.choice(words)))
    else:
        outer.pop(key, None)
        outer |= {name: old} if kind == "rename" else {}


def _number_like(old: Any, rng: random.Random) -> Any:
    number = rng.choice(_NUMBERS)
    if isinstance(old, str) and " " in old and rng.random() < 0.8:
        return f"{number} {old.split(' ', 1)[1]}"
    return number if rng.random() < 0.85 else f"{number} {rng.choice(_UNITS)}"


def _vary(tables: dict[str, Any], outer: Any, key: Any, old: Any, rng: random.Random) -> None:
    """Makes a value fuzzy, a parameter, or an axis of the sweep."""
    low, high = (
        rng.choice((0, old, _number_like(old, rng))),
        rng.choice((old, _number_like(old, rng))),
    )
    way = rng.choice(("fuzzy", "parameter", "axis"))
    if way == "fuzzy":
        outer[key] = copy.deepcopy({"fuzzy": [low, old, high]})
    elif way == "parameter":
        tables["parameters"], outer[key] = {"x": copy.deepcopy(old)}, "$x"
    else:
        spacing = rng.choice(({}, {"points": 3}, {"points": 3, "scale": "log"}, {"step": old}))
        axis = rng.choice(([low, high], {"from": low, "to": high, **spacing}))
        tables["sweep"] = {str(key): copy.deepcopy(axis)}


def _written(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_written(k)} = {_written(x)}" for k, x in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_written, value)) + "]"
    return json.dumps(value) if isinstance(value, str | bool) else str(value)
