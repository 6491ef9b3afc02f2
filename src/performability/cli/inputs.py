"""The files of a command line as models. A file of another format becomes a small document."""

import re
from argparse import Namespace
from pathlib import Path
from typing import Any

from performability._core.errors import ModelError
from performability._core.limits import Budget
from performability.formats.text import TextFile, format_suffix
from performability.modelfiles.bundled import EXAMPLES
from performability.modelfiles.document import Document
from performability.modelfiles.study import FORMAT, Study
from performability.modelfiles.toml_text import parse_value

_KINDS = {
    ".toml": "model",
    ".xml": "fault-tree",
    ".tra": "chain",
    ".pexp": "chain",
    ".drn": "chain",
}
_KINDS |= dict.fromkeys((".gml", ".graphml", ".csv", ".tsv", ".txt"), "network")
_FLAGS = {  # The kinds that each is for, and its key.
    "terminals": (("network",), ("terminals",)),
    "reliability": (("network",), ("defaults", "reliability")),
    "unreliability": (("network",), ("defaults", "unreliability")),
    "top": (("fault-tree",), ("top",)),
    "time": (("fault-tree", "chain", "model"), ("time",)),
    "failed": (("chain",), ("failed",)),
    "kind": (("chain",), ("discrete",)),
}


def read_studies(options: Namespace) -> list[Study]:
    """One for each file, except that all the files of fault trees are one model."""
    paths = [Path(name) for name in options.files]
    kinds = [_kind(path) for path in paths]
    given = {flag: x for flag in _FLAGS if (x := getattr(options, flag, None)) is not None}
    for flag in given:
        if not set(kinds) & set(_FLAGS[flag][0]):
            advice = "; change a TOML model with --set KEY=VALUE" if "model" in kinds else ""
            raise ModelError(f"--{flag} is only for the file of a {_FLAGS[flag][0][0]}{advice}")
    if "reliability" in given and "unreliability" in given:
        raise ModelError("give --reliability or --unreliability, not both")
    trees = [path for path, kind in zip(paths, kinds, strict=True) if kind == "fault-tree"]
    studies = []
    for at, (path, kind) in enumerate(zip(paths, kinds, strict=True)):
        if kind == "fault-tree" and at > kinds.index(kind):
            continue
        if kind == "network" and "terminals" not in given:
            raise ModelError(f"{path}: a network needs --terminals A B, or --terminals all")
        document = Document.read(path) if kind == "model" else _around(path, kind, trees)
        for flag, value in given.items():
            if kind in _FLAGS[flag][0]:
                key = document.find("time") if flag == "time" else _FLAGS[flag][1]
                document = document.changed({key: _value(flag, value)}, f"--{flag}")
        for assignment in options.set:
            name, equals, text = assignment.partition("=")
            if not equals or not name.strip():
                raise ModelError(f"--set {assignment!r} must be KEY=VALUE, such as parity=3")
            document = document.changed({document.find(name.strip()): parse_value(text)}, "--set")
        studies.append(Study(document))
    return studies


def _kind(path: Path) -> str:
    kind = _KINDS.get(format_suffix(path))
    if kind is None:
        if str(path) in EXAMPLES and not path.exists():
            raise ModelError(
                f"{path}: there is no such file; save the example first, with: "
                f"performability example {path} > {path}.toml"
            )
        raise ModelError(f"{path}: the name must end in one of {', '.join(_KINDS)}")
    if kind == "fault-tree":
        text = TextFile(path, Budget("Reading the file", "Read a smaller one")).text
        if re.search(r"<(?:\w+:)?graphml[\s>]", text[:10_000]):
            return "network"
    return kind


def _around(path: Path, kind: str, trees: list[Path]) -> Document:
    tables: dict[str, Any] = {"format": FORMAT, "kind": kind, "file": path}
    if kind == "fault-tree":
        tables |= {"file": trees, "time_unit": "hours", "time": 8760}
    return Document(path, tables)


def _value(flag: str, value: Any) -> Any:
    if flag == "kind":
        return value == "discrete"
    return "all" if flag == "terminals" and value == ["all"] else value
