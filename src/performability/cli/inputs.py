"""The files of a command line as models. A file of another format becomes a small document."""

import re
from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from performability._core.errors import ModelError
from performability._core.limits import Budget
from performability.cli.messages import NOT_TOML, advising
from performability.formats.text import TextFile, format_suffix
from performability.modelfiles.bundled import EXAMPLES
from performability.modelfiles.document import Document
from performability.modelfiles.kinds.base import DirectFiles
from performability.modelfiles.kinds.registry import KINDS
from performability.modelfiles.reports.legend import Change, Legend
from performability.modelfiles.settings import find_key, top_key
from performability.modelfiles.study import ADVICE, FORMAT, study_of
from performability.modelfiles.toml_text import Key, as_typed, dotted, parse_value, split_assignment


@dataclass(frozen=True)
class _Flag:
    """An option that sets a key. It applies to the direct files of every kind with that key."""

    key: tuple[str, ...]
    for_toml: bool = False  # It applies to TOML models too.
    needed: str = ""  # If direct files cannot do without it, how to give it.

    def applies_to(self, kind: str | None) -> bool:
        """`kind` is None for a TOML model."""
        return self.for_toml if kind is None else self.key[0] in KINDS[kind].keys


_FLAGS = {
    "terminals": _Flag(("terminals",), needed="--terminals A B, or --terminals all"),
    "by": _Flag(("by",)),
    "reliability": _Flag(("defaults", "reliability")),
    "unreliability": _Flag(("defaults", "unreliability")),
    "top": _Flag(("top",)),
    "initiating_event": _Flag(("initiating_event",)),
    "time": _Flag(("time",), for_toml=True),
    "failed": _Flag(("failed",)),
    "kind": _Flag(("discrete",)),
}
_LONGEST_ECHO = 60  # Characters of a replaced value that a report repeats.


def read_models(options: Namespace) -> list[Legend]:
    """One model for each file, except where a kind takes all of its files together."""
    paths, direct = [Path(name) for name in options.files], _direct_files()
    kinds = [_kind(path) for path in paths]
    given = {name: x for name in _FLAGS if (x := getattr(options, name, None)) is not None}
    for name in given:
        if not any(map(_FLAGS[name].applies_to, kinds)):
            advice = "; change a TOML model with --set KEY=VALUE" if None in kinds else ""
            owner = " or a ".join(x for x in KINDS if x in direct and _FLAGS[name].applies_to(x))
            raise ModelError(
                f"--{name.replace('_', '-')} is only for the file of a {owner}{advice}"
            )
    if "reliability" in given and "unreliability" in given:
        raise ModelError("give --reliability or --unreliability, not both")
    models = []
    for at, (path, kind) in enumerate(zip(paths, kinds, strict=True)):
        if kind is None:
            document = Document.read(path)
        elif direct[kind].together and at > kinds.index(kind):
            continue
        else:
            alike = [x for x, other in zip(paths, kinds, strict=True) if other == kind]
            file = alike if direct[kind].together else path
            tables = {"format": FORMAT, "kind": kind, "file": file, **direct[kind].defaults}
            document = Document(path, tables)
        document = _with_flags(document, kind, given)
        changes: dict[Key, Change] = {}
        for assignment in options.set:
            if (sides := split_assignment(assignment)) is None:
                raise ModelError(f"--set {assignment!r} must be KEY=VALUE, such as parity=3")
            key, before = find_key(document, sides[0]), document
            document = document.changed({key: parse_value(sides[1])}, "--set")
            was = changes[key].was if key in changes else _replaced(before, document, key)
            changes[key] = Change(dotted(key), sides[1], was)
        standing = tuple(x for key, x in changes.items() if document.at(key) is not None)
        with advising(ADVICE if kind is None else NOT_TOML):
            models.append(Legend(study_of(document), standing))
    return models


def _replaced(before: Document, after: Document, key: Key) -> str | None:
    """The earlier value at `key`, or else the alternative key that setting it dropped."""
    old, new = before.at(key[:-1]), after.at(key[:-1])
    if (value := before.at(key)) is not None:
        text = as_typed(value)
    elif isinstance(old, dict) and isinstance(new, dict):
        text = ", ".join(f"{name} = {as_typed(x)}" for name, x in old.items() if name not in new)
    else:
        return None
    return text if 0 < len(text) <= _LONGEST_ECHO else None


def _with_flags(document: Document, kind: str | None, given: dict[str, Any]) -> Document:
    """The document with the keys that the `given` options set."""
    for name, flag in _FLAGS.items():
        if not flag.applies_to(kind):
            continue
        if name in given:
            key = top_key(document, flag.key[0]) + flag.key[1:]
            document = document.changed(
                {key: _value(name, given[name])}, f"--{name.replace('_', '-')}"
            )
        elif flag.needed:
            raise ModelError(f"{document.path}: a {kind} needs {flag.needed}")
    return document


def _direct_files() -> dict[str, DirectFiles]:
    """The files that each kind solves directly. Messages list the last registered kind first."""
    return {name: x.direct_files for name, x in reversed(KINDS.items()) if x.direct_files}


def _kind(path: Path) -> str | None:
    """The kind that solves this file directly, or None for a TOML model, which names its own."""
    kinds: dict[str, str | None] = {".toml": None}
    kinds |= {suffix: name for name, x in _direct_files().items() for suffix in x.suffixes}
    suffix = format_suffix(path)
    if suffix not in kinds:
        if str(path) in EXAMPLES and not path.exists():
            raise ModelError(
                f"{path}: there is no such file; save the example first, with: "
                f"performability example {path} > {path}.toml"
            )
        raise ModelError(f"{path}: the name must end in one of {', '.join(kinds)}")
    if suffix == ".xml":  # GraphML is often saved under this ending.
        text = TextFile(path, Budget("Reading the file", "Read a smaller one")).text
        if re.search(r"<(?:\w+:)?graphml[\s>]", text[:10_000]):
            suffix = ".graphml"
    return kinds[suffix]


def _value(flag: str, value: Any) -> Any:
    """An option's value as a model file would write it."""
    if flag == "kind":
        return value == "discrete"
    return "all" if flag == "terminals" and value == ["all"] else value
