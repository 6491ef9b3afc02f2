"""The comparison of designs in `modelfiles.reports`, with what the command line changed."""

from collections.abc import Iterator

from performability.cli.legend import Legend
from performability.cli.progress import Say
from performability.cli.reports import Report, with_changes
from performability.modelfiles.reports import comparison
from performability.modelfiles.reports.comparison import DESIGNS as DESIGNS
from performability.modelfiles.reports.comparison import risk_of as risk_of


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
