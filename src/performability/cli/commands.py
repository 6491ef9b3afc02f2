"""The four commands. Each gives its exit status, and prints only once all its work is done."""

import sys
import tomllib
from argparse import Namespace
from pathlib import Path

from performability._core.errors import AccuracyError, LimitError, ModelError, warn
from performability.cli import data, reports, sweeping
from performability.cli.figures import structures
from performability.cli.figures.designs import draw_comparison
from performability.cli.figures.panels import plot_target, require_matplotlib
from performability.cli.figures.results import draw_model
from performability.cli.figures.sweeps import draw_sweep
from performability.cli.inputs import read_models
from performability.cli.outputs import checked_target
from performability.cli.progress import Say, stages
from performability.modelfiles.axes import ModelSweep
from performability.modelfiles.bundled import EXAMPLES, example_path
from performability.modelfiles.details import Wishes
from performability.modelfiles.reports.contents import Report
from performability.modelfiles.reports.legend import Legend
from performability.modelfiles.reports.request import checked_options

_NEED_A_PLOT = "for one model, --figure and --measure say what to draw, so they need --plot PATH"


def example(options: Namespace) -> int:
    """Lists the bundled models, or prints one."""
    if options.name is not None:
        sys.stdout.write(example_path(options.name).read_text(encoding="utf-8"))
        return 0
    for name in EXAMPLES:
        title = tomllib.loads(example_path(name).read_text(encoding="utf-8"))["title"]
        print(f"{name:<17}{title}")
    sys.stdout.flush()
    print("\nSave one with: performability example raid > raid.toml", file=sys.stderr)
    return 0


def run(options: Namespace) -> int:
    """Solves each model, or only bounds it, and draws one if asked."""
    picture = plot_target(options.plot, ".dot")
    if picture is None and options.figure:
        raise ModelError(_NEED_A_PLOT)
    options.structure = structures.wants_structure(picture, options.figure)
    if options.depth is not None and not options.structure:
        raise ModelError("--depth says how much of the structure to draw: add --figure structure")
    if options.structure and options.measure:
        raise ModelError("--measure chooses a curve, so it cannot go with --figure structure")
    if picture and not options.structure:
        require_matplotlib()
    wishes = _wishes(options)
    with stages() as say:
        say("reading")
        models = read_models(options)
        groups = [models] if options.compare else [[model] for model in models]
        if picture and len(groups) > 1:
            raise ModelError(f"--plot draws one model, but {len(models)} were given; add --compare")
        done = [
            _compare(group, options, picture, say)
            if options.compare or group[0].study.compares
            else _solve(group[0], options, wishes, picture, say)
            for group in groups
        ]
    models, found = [legend for legend, _ in done], [report for _, report in done]
    _print(models, found, options.format)
    return 0


def sweep(options: Namespace) -> int:
    """Runs or resumes a model's sweep into a folder, and summarises it."""
    if not options.files[0].lower().endswith(".toml"):
        raise ModelError(f"{options.files[0]}: sweep needs a .toml model with a [sweep] table")
    if picture := plot_target(options.plot):
        require_matplotlib()
    (model,) = read_models(options)
    study = model.study
    plan, copy = ModelSweep(study, options.measure), None
    if overridden := [x for x, axis in plan.axes.items() if study.written.was_changed(axis.key)]:
        raise ModelError(f"--set changes {overridden[0]}, but that is an axis of the sweep")
    if options.csv is not None:
        copy = checked_target(options.csv, "--csv", (".csv",), plan.input_files())
    for path in filter(None, (picture, copy)):
        if path.resolve().parent == Path(options.out).resolve():
            raise ModelError(
                f"{path}: the folder {options.out} may hold only the sweep's own files"
            )
    with sweeping.cluster(options.scheduler) as client:
        results = plan.run(options.out, options.workers, client, None)
    with stages() as say:
        say("summarising")
        model = Legend(plan.study, model.changes)  # An axis of times has its own unit.
        found = sweeping.summary(model, plan, results, options.out, options.format == "table")
        if picture:
            say("drawing")
            draw_sweep(picture, model, plan, results, options.measure and options.measure[0])
        if copy:
            say(f"writing {copy}")
            sweeping.write_csv(copy, results)
    _print([model], [found], options.format)
    return 0


def check(options: Namespace) -> int:
    """Compares each model with the reference. The status is 1 if any differs."""
    with stages() as say:
        say("reading")
        models = [own for model in read_models(options) for _, own in reports.designs_in(model)]
        found = [reports.checked(model, say) for model in models]
    _print(models, found, options.format)
    return 0 if all(report["agrees"] for report in found) else 1


def _solve(
    model: Legend, options: Namespace, wishes: Wishes, picture: Path | None, say: Say
) -> tuple[Legend, Report]:
    if model.study.chosen(options.measure, []) and picture is None:
        raise ModelError(_NEED_A_PLOT)
    drawing = picture if options.structure else None
    if drawing:
        structures.check_structure(drawing, model)
    try:
        sample = reports.prepared(model, wishes, options.cuts is not None, say)
        if options.bounds is None:
            report = reports.solved(model, sample, say)
        else:
            report = reports.bounded(model, options.bounds, say)
    except (LimitError, AccuracyError):
        if drawing:  # A model that is too hard to solve is one that its author wants to see.
            structures.draw_structure(drawing, model, {}, options.depth)
            warn(f"{drawing} has the structure, without colours, though the model is not solved")
        raise
    if drawing:
        say("drawing")
        structures.draw_structure(drawing, model, report, options.depth)
    elif picture:
        say("drawing")
        draw_model(picture, model, report, sample, options.figure, options.measure)
    return model, report


def _compare(
    models: list[Legend], options: Namespace, picture: Path | None, say: Say
) -> tuple[Legend, Report]:
    advice = "leave out --compare" if options.compare else "choose it with --set design=NAME"
    for name in ("bounds", "cuts", "samples", "figure"):
        if getattr(options, name) is not None:
            raise ModelError(f"--{name} is for one design; {advice}")
    if options.structure:
        raise ModelError(f"a .dot file is for one design; {advice}")
    legend, report = reports.side_by_side(models, options.measure, say)
    if picture:
        say("drawing")
        draw_comparison(picture, legend, report, options.measure)
    return legend, report


def _wishes(options: Namespace) -> Wishes:
    """The checked options of `run` that say what its tables hold."""
    if options.depth is not None and options.depth < 1:
        raise ModelError(f"--depth is {options.depth}, but must be 1 or more")
    given = checked_options(
        {x: getattr(options, x) for x in ("cuts", "samples", "seed", "bounds")}, "--"
    )
    given.pop("bounds", None)
    return Wishes(**given, printed=options.format == "table")


def _print(models: list[Legend], found: list[Report], form: str) -> None:
    if form == "table":
        from performability.cli.tables import show

        show(models, found)
    else:
        sys.stdout.write(data.as_json(found) if form == "json" else data.as_csv(found))
