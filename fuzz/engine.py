"""One target under Atheris, in a process of its own: `python -m fuzz.engine TARGET FINDINGS ...`.

The other arguments are libFuzzer's. An exception is saved and the search goes on; a crash or a hang
ends the process, and libFuzzer saves its input.
"""

import importlib
import random
import sys
import traceback
from pathlib import Path

import atheris

import performability
from fuzz.targets import TARGETS

_SOURCE = Path(performability.__file__).parent
_READERS = ("formats.", "sweeps.csv_", "sweeps.sources", "modelfiles.")


def instrument_readers() -> None:
    """Only the readers' branches guide the search, and the solvers keep their speed."""
    modules = [
        ".".join(x.relative_to(_SOURCE).with_suffix("").parts) for x in _SOURCE.rglob("*.py")
    ]
    readers = [x for x in modules if x.startswith(_READERS) and not x.endswith("__")]
    others = [f"performability.{x}" for x in modules if x not in readers]
    with atheris.instrument_imports(include=["performability"], exclude=others):
        for module in readers:
            importlib.import_module(f"performability.{module}")


def save(folder: Path, data: bytes, error: Exception) -> None:
    """Keeps the shortest input for each kind of exception at each place in the library."""
    frames = traceback.extract_tb(error.__traceback__)
    frame = [frames[-1], *(x for x in frames if x.filename.startswith(str(_SOURCE)))][-1]
    path = folder / f"{type(error).__name__}-{Path(frame.filename).stem}-{frame.lineno}"
    if not path.exists() or len(data) < path.stat().st_size:
        path.write_bytes(data)
        path.with_suffix(".txt").write_text(
            "".join(traceback.format_exception(error)), "utf-8", "replace"
        )


def main() -> None:
    program, name, findings, *flags = sys.argv
    target = TARGETS[name]
    instrument_readers()

    def test(data: bytes) -> None:
        try:
            target.run(data)
        except Exception as error:
            save(Path(findings), data, error)

    def mutator(data: bytes, most: int, seed: int) -> bytes:
        rng = random.Random(seed)
        if rng.random() < 0.25:
            return atheris.Mutate(data, most)
        return target.mutant(data, rng)[:most]

    atheris.Setup([program, *flags], test, custom_mutator=mutator)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
