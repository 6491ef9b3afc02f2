"""The control system of Hassapis: six software routines in series, each on its own computer.

Prints the paper's two figures as tables, and with `--plot PATH` draws them, using Matplotlib.
"""

import argparse
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

import performability as pf

SYSTEM = pf.series(["control", "input and output", "acquisition", "network", "database", "kernel"])
ERROR_TRANSITIONS = [[1, 0, 0], [0.6, 0.35, 0.05], [0.45, 0.52, 0.03]]


def routine(errors: int = 2) -> pf.SoftwareRoutine:
    """The paper's Table 2. Its repair density does not integrate to 1, and is read as Erlang."""
    return pf.SoftwareRoutine(
        up={1: pf.Hypoexponential([1.5, 1.8]), 2: pf.Hypoexponential([1.5, 1.7])},
        repair={1: pf.Erlang(4, 1), 2: pf.Erlang(3, 1)},
        error_transitions=ERROR_TRANSITIONS,
        errors=errors,
        hardware_failure_rate=0.1,
        hardware_repair=pf.Hyperexponential([0.5, 0.5], [1, 2]),
    )


def figures(t: NDArray[np.float64]) -> dict[str, dict[str, Any]]:
    """The curves of each figure, by title and label."""
    faulty, clean = routine(2), routine(0)
    return {
        "System availability": {
            f"{count} with errors": SYSTEM.availability(
                [faulty] * count + [clean] * (6 - count), t, coupling="product"
            )
            for count in (6, 2, 1)
        },
        "State probabilities of one routine": {
            f"working, {errors} error{'s' * (errors != 1)}": faulty.state_probability(
                t, working=True, errors=errors
            )
            for errors in (2, 1, 0)
        }
        | {"in repair": faulty.state_probability(t, working=False)},
    }


def draw(path: str) -> None:
    from matplotlib.figure import Figure

    t, figure = np.linspace(0, 40, 401), Figure(figsize=(10, 4), layout="constrained")
    for axes, (title, curves) in zip(figure.subplots(1, 2), figures(t).items(), strict=True):
        for label, curve in curves.items():
            axes.plot(t, curve, label=label)
        axes.set(title=title, xlabel="time", ylabel="probability", xlim=(0, 40), ylim=(0, 1))
        axes.legend()
    figure.savefig(path)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", metavar="PATH", help="a PNG, SVG or PDF file to draw to")
    path, t = parser.parse_args(arguments).plot, np.array([0.0, 1, 2, 5, 10, 20, 40])
    for title, curves in figures(t).items():
        print(f"\n{title}\n{'t':>4}", *(f"{label:>18}" for label in curves))
        for time, *values in zip(t, *curves.values(), strict=True):
            print(f"{time:4g}", *(f"{value:18.10f}" for value in values))
    if path:
        draw(path)


if __name__ == "__main__":
    main()
