"""The four commands. Each gives its exit status, and prints only once all its work is done."""

import sys
import tomllib
from argparse import Namespace
from pathlib import Path

from performability._core.errors import ModelError
from performability.cli import data, figures, reports, sweeping
from performability.cli.inputs import read_studies
from performability.cli.outputs import checked_target
from performability.cli.progress import stages
from performability.modelfiles.axes import Plan
from performability.modelfiles.bundled import EXAMPLES, example_path


def example(options: Namespace) -> int:
    if options.name is not None:
        sys.stdout.write(example_path(options.name).read_text(encoding="utf-8"))
        return 0
    for name in EXAMPLES:
        title = tomllib.loads(example_path(name).read_text(encoding="utf-8"))["title"]
        print(f"{name:<16}{title}")
    sys.stdout.flush()
    print("\nSave one with: performability example raid > raid.toml", file=sys.stderr)
    return 0


def run(options: Namespace) -> int:
    picture = figures.plot_target(options.plot)
    if picture is None and (options.figure or options.measure):
        raise ModelError("--figure and --measure say what to draw, so they need --plot PATH")
    if options.bounds is not None and options.bounds < 1:
        raise ModelError(f"--bounds is {options.bounds}, but must be 1 or more")
    with stages() as say:
        say("reading")
        studies = read_studies(options)
        if picture and len(studies) > 1:
            raise ModelError(f"--plot draws one model, but {len(studies)} were given")
        studies[0].chosen(options.measure, [])
        if options.bounds is None:
            found = [reports.solved(study, say) for study in studies]
        else:
            found = [reports.bounded(study, options.bounds, say) for study in studies]
        if picture:
            say("drawing")
            figures.draw_model(picture, studies[0], found[0], options.figure, options.measure)
    _print(found, options.format)
    return 0


def sweep(options: Namespace) -> int:
    if not options.files[0].lower().endswith(".toml"):
        raise ModelError(f"{options.files[0]}: sweep needs a .toml model with a [sweep] table")
    picture, (study,) = figures.plot_target(options.plot), read_studies(options)
    plan, copy = Plan(study, options.measure), None
    if overridden := [x for x, axis in plan.axes.items() if study.document.was_changed(axis.key)]:
        raise ModelError(f"--set changes {overridden[0]}, but that is an axis of the sweep")
    if options.csv is not None:
        copy = checked_target(options.csv, "--csv", (".csv",), list(study.document.files))
    for path in filter(None, (picture, copy)):
        if path.resolve().parent == Path(options.out).resolve():
            raise ModelError(
                f"{path}: the folder {options.out} may hold only the sweep's own files"
            )
    with sweeping.cluster(options.scheduler) as client:
        results = plan.run(options.out, options.workers, client, None)
    with stages() as say:
        say("summarising")
        found = sweeping.summary(study, plan, results, options.out)
        if picture:
            say("drawing")
            figures.draw_sweep(
                picture, study, plan, results, options.measure and options.measure[0]
            )
        if copy:
            say(f"writing {copy}")
            sweeping.write_csv(copy, results)
    _print([found], options.format)
    return 0


def check(options: Namespace) -> int:
    with stages() as say:
        say("reading")
        found = [reports.compared(study, say) for study in read_studies(options)]
    _print(found, options.format)
    return 0 if all(report["agrees"] for report in found) else 1


def _print(found: list[reports.Report], form: str) -> None:
    if form == "table":
        from performability.cli.tables import show

        show(found)
    else:
        sys.stdout.write(data.as_json(found) if form == "json" else data.as_csv(found))
