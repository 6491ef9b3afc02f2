"""The key that `--set`, `replace` or an axis of a sweep names, whether the file has it or not."""

import contextlib
from dataclasses import replace

from performability._core.checks import brief, unknown_name
from performability._core.errors import ModelError, PerformabilityError, warn
from performability._core.quiet import no_warnings
from performability.formats.vocabulary import column_key, model_key
from performability.modelfiles.document import OF_CHANGES, Document, nested_items
from performability.modelfiles.entries import Reading
from performability.modelfiles.kinds.registry import KINDS
from performability.modelfiles.study import study_of, top_level
from performability.modelfiles.toml_text import Key, dotted, quoted_key

_OF_VALUES = ("parameters", "sweep")  # The `Kind.tables_of_values` that every file may have.
_NAMED_LAST = {name for kind in KINDS.values() for name in kind.tables_named_last}


def find_key(document: Document, written: str) -> Key:
    """The full key for `written`, which is a whole key or an ending that only one key has.

    The key may be new to the file. Whether it is legal there is found when the model is read.
    """
    if not isinstance(written, str) or not written.strip():
        raise ModelError(f"the key {brief.repr(written)} must be text, such as 'array.parity'")
    parts = quoted_key(written) or tuple(written.split("."))
    tops, keys = _top_keys(document), document.keys_named(written)
    if all(document.at(key) is None for key in keys):  # Any quotes are not part of a name.
        keys = document.keys_named(dotted(parts))
    if (
        keys
        and not written.startswith(".")
        and top_key(document, "designs")[0] not in document.tables
    ):
        tops = tuple(x for x in tops if x not in ("design", "designs"))  # They may name a part.
    if (name := column_key(written.removeprefix("."))) in tops:
        return _own_or_inner(document, name, [] if written.startswith(".") else keys)
    keys = keys or _below(document, parts, tops)
    allowed, problem = list[Key](), None
    if column_key(parts[0]) not in _NAMED_LAST and all(map(_is_named_last, keys)):
        allowed, problem = _allowed(document)
        first = _named(written, [key for key in allowed if not _is_named_last(key)])
        keys = first or keys or _named(written, allowed)
    else:
        keys = [key for key in keys if not _is_named_last(key)] or keys
    if len(keys) > 1:
        options = brief.repr([dotted(key) for key in keys])
        raise ModelError(f"{document.path}: the key {written!r} could be any of {options}")
    if keys:
        return keys[0]
    held = [
        key
        for key, _ in nested_items(document.tables, ())
        if column_key(str(key[0])) not in OF_CHANGES
    ]
    ends = {dotted(key[at:]): None for key in held for at in range(len(key))}
    ends |= {str(key[-1]): None for key in allowed}
    unknown = unknown_name(f"{document.path}: the model has no key", written, ends)
    if problem is None:
        raise unknown
    raise ModelError(f"{unknown} (Keys may be missed, as the model cannot be read: {problem})")


def _named(written: str, allowed: list[Key]) -> list[Key]:
    """The keys whose last part is `written`, or else ends in it."""
    spellings = written, column_key(written), model_key(written)
    return [key for key in allowed if key[-1] in spellings] or [
        key for key in allowed if str(key[-1]).endswith(f".{written}")
    ]


def _is_named_last(key: Key) -> bool:
    return column_key(str(key[0])) in _NAMED_LAST


def top_key(document: Document, name: str) -> Key:
    """A key of the top level, in the file's own spelling if it is there."""
    return (next((x for x in document.tables if column_key(x) == name), name),)


def _own_or_inner(document: Document, name: str, keys: list[Key]) -> Key:
    """The model's own key `name`, unless it lacks that and one value's key ends in the name."""
    own = top_key(document, name)
    if len(keys) != 1 or keys == [own]:
        return own
    if column_key(str(keys[0][0])) == "parameters":
        return keys[0]
    if _holds_a_table(document, keys[0]):
        return own
    warn(f"{document.path}: {name!r} is taken as {dotted(keys[0])}; the model's own is '.{name}'")
    return keys[0]


def _holds_a_table(document: Document, key: Key) -> bool:
    return isinstance(document.at(key), dict)


def _top_keys(document: Document) -> tuple[str, ...]:
    reading = Reading(document)
    with contextlib.suppress(ModelError):
        top_level(reading)
    return reading.allowed.get((), ("format", "kind"))


def _below(document: Document, parts: tuple[str, ...], tops: tuple[str, ...]) -> list[Key]:
    """The places for a key whose table is new too, under the deepest table that exists."""
    top, kinds = column_key(parts[0]), KINDS.values()
    of_values = {*_OF_VALUES, *(name for kind in kinds for name in kind.tables_of_values)}
    of_tables = {name for kind in kinds for name in kind.tables_of_tables}
    of_parts = {name for kind in kinds for name in kind.tables_of_parts}
    if len(parts) > 2 and top == "designs" and _holds_a_table(document, top_key(document, top)):
        return _in_design(document, parts)
    if len(parts) > 1 and top in tops and top in of_values:
        outer, name = top_key(document, top), dotted(parts[1:])
        held = [
            key for key, _ in nested_items(document.at(outer), outer) if dotted(key[1:]) == name
        ]
        return held[:1] or [(*outer, name)]
    for at in range(len(parts) - 1, 0, -1):
        outers = [x for x in document.keys_named(dotted(parts[:at])) if _holds_a_table(document, x)]
        if at == 1 and not outers and top in tops:
            outers = [top_key(document, top)]
        if not outers:
            continue
        if at == 1 and top in of_tables and len(parts) > 2:
            return [(*outer, dotted(parts[1:-1]), parts[-1]) for outer in outers]
        if at < len(parts) - 1:
            outers = [x for x in outers if column_key(str(x[-1])) not in of_parts]
        new = [outer for outer in outers if document.at((*outer, parts[at])) is None]
        return [(*outer, *parts[at:]) for outer in new]
    return []


def _in_design(document: Document, parts: tuple[str, ...]) -> list[Key]:
    """A value of a design that exists. Both the design's name and the value's may hold dots."""
    outer = top_key(document, "designs")
    for at in range(len(parts) - 1, 1, -1):
        design, name = (*outer, dotted(parts[1:at])), dotted(parts[at:])
        if _holds_a_table(document, design):
            held = (key for key, _ in nested_items(document.at(design), design))
            return [next((key for key in held if dotted(key[2:]) == name), (*design, name))]
    return []


def _allowed(document: Document) -> tuple[list[Key], Exception | None]:
    """Every key that the model's tables may have, as far as it can be read, and what stops that."""
    trial = replace(document, loaded=dict(document.loaded))  # The real reading must still warn.
    reading = Reading(trial)
    problem = None
    try:
        with no_warnings():
            study_of(trial, reading)
    except PerformabilityError as error:
        problem = error
    tables = {k: x for k, x in reading.allowed.items() if not k or column_key(str(k[0])) != "file"}
    return [(*outer, name) for outer, names in tables.items() for name in names], problem
