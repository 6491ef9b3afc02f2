"""The report that the arguments of `ModelFile.report` ask for."""

from typing import Any

from performability._core.checks import as_integer
from performability._core.errors import ModelError
from performability._core.quiet import no_warnings
from performability.modelfiles.details import Wishes
from performability.modelfiles.reports import contents
from performability.modelfiles.reports.comparison import side_by_side
from performability.modelfiles.reports.contents import Report
from performability.modelfiles.reports.notebook import shown
from performability.modelfiles.study import Study
from performability.systems.names import unused_name

_LEAST = {"cuts": 0, "samples": 1, "seed": 0, "bounds": 1}


def requested(
    study: Study, others: dict[str, Study] | None, measures: Any, **options: Any
) -> Report:
    """The model's report, beside the `others` if there are any. The `options` are unchecked."""
    given = checked_options(options, "")
    if others is not None or study.compares:
        if given:
            advice = (
                'choose it with replace({"design": name})'
                if others is None
                else "leave out compare"
            )
            raise ModelError(f"{next(iter(given))} is for one design; {advice}")
        others = others or {}
        label = str(unused_name(study.title, others))
        return shown(*side_by_side([(label, study), *others.items()], measures, _say_nothing))
    if measures is not None:
        raise ModelError("measures is for a comparison of designs; one model's report has them all")
    if "bounds" in given:
        return shown(study, contents.bounded(study, given["bounds"], _say_nothing, ""))
    # A kind keeps the wishes and the notes of its report, so each report reads a kind of its own.
    with no_warnings():  # They were given when the model was first read.
        study = study.changed(lambda document: document)
    sample = contents.prepared(study, Wishes(**given), "cuts" in given, _say_nothing, "")
    return shown(study, contents.solved(study, sample, _say_nothing))


def checked_options(options: dict[str, Any], prefix: str) -> dict[str, Any]:
    """The options that were given, checked. In a message, `prefix` goes before their names."""
    given = {name: as_integer(x, name) for name, x in options.items() if x is not None}
    for name, value in given.items():
        if value < _LEAST[name]:
            raise ModelError(f"{prefix}{name} is {value}, but must be {_LEAST[name]} or more")
    if "seed" in given and "samples" not in given:
        raise ModelError(f"{prefix}seed chooses the draws, so it needs {prefix}samples")
    if "bounds" in given and (other := next((x for x in given if x != "bounds"), None)):
        raise ModelError(f"{prefix}bounds gives only bounds, so it cannot go with {prefix}{other}")
    return given


def _say_nothing(stage: str) -> None:
    pass
