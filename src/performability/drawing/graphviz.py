"""Running Graphviz's program `dot`, within the limit on time."""

import shutil
import subprocess
import tempfile
from pathlib import Path

from performability._core.errors import ModelError
from performability.drawing.unfolding import drawing_budget

NO_GRAPHVIZ = (
    "drawing the structure needs Graphviz's program dot: install it with apt install graphviz, "
    "brew install graphviz or conda install graphviz, or write a .dot file, which needs nothing"
)

_PNG = ("-Gdpi=130", "-Gsize=60,60")  # A larger picture is scaled down to so many inches.
_POLL_SECONDS = 0.1


def dot_program() -> str:
    """The path of `dot`, or a `ModelError` that says what to install."""
    if (program := shutil.which("dot")) is None:
        raise ModelError(NO_GRAPHVIZ)
    return program


def rendered(text: str, form: str) -> bytes:
    """The picture of a graph's DOT `text`, as "png", "svg" or "pdf"."""
    command, budget = [dot_program(), f"-T{form}", *_PNG * (form == "png")], drawing_budget()
    with tempfile.TemporaryDirectory() as folder:
        source, pipe = Path(folder, "structure.dot"), subprocess.PIPE
        source.write_text(text, encoding="utf-8")
        with subprocess.Popen([*command, source], stdout=pipe, stderr=pipe) as process:
            try:
                while True:
                    try:
                        picture, complaint = process.communicate(timeout=_POLL_SECONDS)
                        break
                    except subprocess.TimeoutExpired:
                        budget.poll()
            finally:
                process.kill()
    if process.returncode or not picture:
        reason = " ".join(complaint.decode(errors="replace").split())[:300]
        reason = reason or f"it ended with the status {process.returncode}"
        raise ModelError(f"Graphviz could not draw the structure: {reason}")
    return picture
