"""The picture of `--figure structure`: through Graphviz, or for a network with places as a map."""

from functools import partial
from pathlib import Path

from performability._core.errors import ModelError
from performability.cli.figures.network_map import draw_map, map_size
from performability.cli.figures.panels import require_matplotlib, save
from performability.cli.outputs import whole_file
from performability.drawing.colours import Shading
from performability.drawing.dot import captioned
from performability.drawing.graphviz import dot_program, rendered
from performability.modelfiles.reports.contents import Report
from performability.modelfiles.reports.legend import Legend

STRUCTURE = "structure"  # The choice of `--figure`.


def wants_structure(path: Path | None, figures: list[str] | None) -> bool:
    """Whether the picture is of the structure, as a `.dot` file always is."""
    as_text = path is not None and _is_dot(path)
    others = [x for x in figures or () if x != STRUCTURE]
    if others and as_text:
        raise ModelError(f"--plot {path}: a .dot file holds only --figure {STRUCTURE}")
    if others and len(others) < len(figures or ()):
        raise ModelError(
            f"--figure {STRUCTURE} fills the picture, so it cannot go with --figure {others[0]}"
        )
    return as_text or STRUCTURE in (figures or ())


def check_structure(path: Path, legend: Legend) -> None:
    """Refuses, before the model is solved, what could not be drawn afterwards."""
    study = legend.study
    if not study.kind.has_structure():
        raise ModelError(
            f"{study.document.path}: the model has no structure to draw; --figure {STRUCTURE} is "
            "for block diagrams, networks, fault trees, chains and allocations without demands, "
            f"but this is of the kind {study.kind_name!r}"
        )
    if _is_dot(path):
        return
    if study.kind.site_map(None) is None:
        dot_program()
    else:
        require_matplotlib()


def draw_structure(path: Path, legend: Legend, report: Report, depth: int | None) -> None:
    """Draws the model, coloured by the importance in its `report` if that has any."""
    study, kind = legend.study, legend.study.kind
    settings, notes = [str(x) for x in legend.changes], kind.structure_notes()
    colouring = kind.colouring(report)
    values = colouring.values if colouring and Shading(colouring.values).key else None
    if values and not any(abs(x) > 0 for x in values.values()):
        values = None
        notes.append("Not coloured, since no single part changes the result.")
    elif colouring and values:
        notes.append(f"Coloured by {colouring.words}.")
    else:
        notes.append("Not coloured, since the importance is not available.")
    if not _is_dot(path) and (graph := kind.site_map(depth)) is not None:
        panel = partial(draw_map, graph, Shading(values), notes)
        save(path, study.title, settings, [panel], map_size(graph))
        return
    notes = [", ".join(settings), *notes]
    text = captioned(kind.structure(values, depth), study.title, notes)
    content = text.encode() if _is_dot(path) else rendered(text, path.suffix[1:].lower())
    with whole_file(path) as file:
        file.write(content)


def _is_dot(path: Path) -> bool:
    return path.suffix.lower() == ".dot"
