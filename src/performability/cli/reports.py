"""The reports of `modelfiles.reports`, with what the command line changed in the model."""

from collections.abc import Iterator
from dataclasses import asdict

from performability.cli.progress import Say
from performability.modelfiles.details import Wishes
from performability.modelfiles.reports import comparison, contents
from performability.modelfiles.reports.contents import Report
from performability.modelfiles.reports.legend import Legend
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


def checked(legend: Legend, say: Say) -> Report:
    """The report of `check`."""
    return with_changes(legend, contents.checked(legend.study, say))


def designs_in(legend: Legend) -> Iterator[tuple[str | None, Legend]]:
    """Each design of a model by its name, or else the model itself."""
    for name, study in comparison.designs_in(legend.study):
        yield name, Legend(study, legend.changes)


def side_by_side(
    legends: list[Legend], measures: list[str] | None, say: Say
) -> tuple[Legend, Report]:
    """The report that compares all the designs of some models, and the legend of the first."""
    models = [(str(x.study.document.path), x.study) for x in legends]
    study, report = comparison.side_by_side(models, measures, say)
    first = Legend(study, legends[0].changes)
    return first, with_changes(first, report)


def echoed(legend: Legend) -> Report:
    """What `--set` changed, and the choices that every report of the model repeats."""
    return with_changes(legend, contents.echoed(legend.study))


def with_changes(legend: Legend, report: Report) -> Report:
    """The report with what `--set` changed, which follows its title, file and kind."""
    first = {key: report[key] for key in ("title", "file", "kind") if key in report}
    changed = {"changed": [asdict(x) for x in legend.changes]} if legend.changes else {}
    return first | changed | report
