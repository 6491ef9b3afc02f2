"""The reports of `modelfiles.reports`, with what the command line changed in the model."""

from dataclasses import asdict

from performability.cli.legend import Legend
from performability.cli.progress import Say
from performability.modelfiles.details import Wishes
from performability.modelfiles.reports import contents
from performability.modelfiles.reports.contents import SETS as SETS
from performability.modelfiles.reports.contents import Report as Report
from performability.modelfiles.reports.contents import set_bounds as set_bounds
from performability.modelfiles.results.risk import Sample


def prepared(legend: Legend, wishes: Wishes, wants_cuts: bool, say: Say) -> Sample | None:
    """Tells the model's kind the `wishes`, and draws its sample if one is among them."""
    return contents.prepared(legend.study, wishes, wants_cuts, say, "--")


def solved(legend: Legend, sample: Sample | None, say: Say) -> Report:
    """The report of `run`."""
    return with_changes(legend, contents.solved(legend.study, sample, say))


def bounded(legend: Legend, sets: int, say: Say) -> Report:
    """The report of `run --bounds`."""
    return with_changes(legend, contents.bounded(legend.study, sets, say, "--"))


def compared(legend: Legend, say: Say) -> Report:
    """The report of `check`."""
    return with_changes(legend, contents.compared(legend.study, say))


def echoed(legend: Legend) -> Report:
    """What `--set` changed, and the choices that every report of the model repeats."""
    return with_changes(legend, contents.echoed(legend.study))


def with_changes(legend: Legend, report: Report) -> Report:
    """The report with what `--set` changed, which follows its title, file and kind."""
    first = {key: report[key] for key in ("title", "file", "kind") if key in report}
    changed = {"changed": [asdict(x) for x in legend.changes]} if legend.changes else {}
    return first | changed | report
