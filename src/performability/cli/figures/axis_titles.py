"""The axes of a sweep in words and units, for its picture."""

from performability.formats.vocabulary import column_key, model_key
from performability.modelfiles.axes import ModelSweep
from performability.modelfiles.document import FAILURE_KEYS
from performability.modelfiles.reports.legend import Legend, Unit

# The keys that are not plain words once their underscores are spaces.
_WORDS = {
    "afr": "annual failure rate",
    "beta": "common-cause share, beta",
    "beta_detected": "common-cause share of detected faults",
    "count": "number of units",
    "crews": "repair crews",
    "disks": "number of disks",
    "group_size": "disks in a group",
    "max_units": "most units in a subsystem",
    "needs": "parts needed",
    "parity": "parity disks in a group",
    "read_error": "probability of a read error",
    "switch_failure": "probability that a switch-over fails",
    "top": "top event",
}
# Tables whose names tell the reader of an axis nothing.
_SILENT = ("array", "components", "defaults", "events", "groups", "links", "parameters", "server")
_OF_AN_EVENT = (*FAILURE_KEYS, "probability", "dormancy")  # These may follow its name, after a dot.
_PERCENT = Unit("%", 0.01)


def titled_axes(legend: Legend, plan: ModelSweep, names: list[str]) -> list[tuple[str, Unit]]:
    """The title and the unit of each of the axes `names`. No two titles are the same."""
    units = [_unit(legend, plan, name) for name in names]
    return [(x.titled(own), x) for own, x in zip(axis_words(plan, names), units, strict=True)]


def axis_words(plan: ModelSweep, names: list[str]) -> list[str]:
    """Words for each of the axes `names`, or their keys if two would be the same."""
    words = [_words(plan, name) for name in names]
    return words if len(set(words)) == len(words) else names


def _words(plan: ModelSweep, name: str) -> str:
    """An axis as "owner: quantity". The owner is as much of the key as the model's sweep names."""
    axis = plan.axes[name]
    key, named = list(axis.key), name.removesuffix(" (input)")
    item = f" {key.pop()}" if isinstance(key[-1], int) and key[1:] else ""
    last = str(key.pop())
    # A key in one of these tables is the user's own name for something.
    own_names = {"parameters", *plan.study.kind.tables_of_values}
    owner, _, ending = last.rpartition(".")
    if key and owner and ending in _OF_AN_EVENT:
        key, last = [*key, owner], ending
    if len(key) == 1 and column_key(str(key[0])) in own_names:
        table = column_key(str(key[0]))
        words = last.replace("_", " ") if table == "parameters" else last
        return words if table == "parameters" else f"{table.replace('_', ' ')}: {words}"
    known = model_key(last) or column_key(last)
    words = _WORDS.get(known, known.replace("_", " ")) + item
    owners = [str(x) for at, x in enumerate(key) if at or column_key(str(x)) not in _SILENT]
    owner = ", ".join(x.replace("_", " ") for x in owners if f".{x}." in f".{named}")
    return f"{owner}: {words}" if owner else words


def _unit(legend: Legend, plan: ModelSweep, name: str) -> Unit:
    """The unit that an axis was written in. A share is in percent if its first value was."""
    axis = plan.axes[name]
    if not axis.real:
        return Unit()
    number, written = legend.study.numbers[axis.key], legend.study.document.at(axis.key)
    percent = number.dimension == "number" and str(written).rstrip().endswith("%")
    return _PERCENT if percent else legend.unit_of(number)
