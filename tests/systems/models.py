"""Seeded random trees of groups, each as a system and as its exact twin."""

import itertools
import random
from dataclasses import dataclass, replace
from fractions import Fraction

import performability as pf
from performability import reference

EXTREMES = [0.0, 1.0, 1e-30, 1e-9, 1 - 2**-53, 0.5]


def probability(rng):
    return rng.choice(EXTREMES) if rng.random() < 0.35 else rng.random()


@dataclass
class Model:
    system: pf.System
    twin: reference.Group
    covered: dict  # Name of each group with a coverage: its twin, and how many factors it has.

    def exact(self, row, side="p"):
        values = [Fraction(x) if side == "p" else 1 - Fraction(x) for x in row]
        return dict(zip(self.system.components, values, strict=True))

    def slopes(self, p):
        """Reliability is linear in each component."""
        return [
            reference.group_reliability(self.twin, {**p, name: 1})
            - reference.group_reliability(self.twin, {**p, name: 0})
            for name in self.system.components
        ]

    def coverage_slopes(self, name, p):
        group, width = self.covered[name]
        slopes = []
        for i in range(len(group.coverage)):
            ends = []
            for c in (0, 1):
                factors = [*group.coverage[:i], c, *group.coverage[i + 1 :]]
                changed = swap(self.twin, group, replace(group, coverage=factors))
                ends.append(reference.group_reliability(changed, p))
            slopes.append(ends[1] - ends[0])
        return slopes if width == len(slopes) else [sum(slopes)]


def swap(part, old, new):
    if part is old:
        return new
    if not isinstance(part, reference.Group):
        return part
    return replace(part, parts=[swap(each, old, new) for each in part.parts])


def random_coverage(rng, n, k):
    """What the system is given, the twin's kind and factors, and the number of free factors."""
    c = probability(rng)
    factors = [probability(rng) for _ in range(n)]
    return rng.choice(
        [
            (None, "fault_level", None, 0),
            (factors[: n - k], "fault_level", factors[: n - k], n - k),
            (c, "fault_level", [c] * (n - k), n - k),
            (pf.ElementCoverage(factors), "element", factors, n),
            (pf.ElementCoverage(c), "element", [c] * n, 1),
            (pf.OneOnOneCoverage(c), "one_on_one", [c], 1),
        ]
    )


def random_model(seed, depth=2, widest=8):
    rng, names, covered = random.Random(seed), itertools.count(), {}

    def build(level):
        n = rng.randint(1, widest)
        pairs = [
            build(level - 1) if level and rng.random() < 0.25 else (next(names),) * 2
            for _ in range(n)
        ]
        k = rng.randint(1, n)
        given, kind, factors, width = random_coverage(rng, n, k)
        name = f"g{next(names)}" if rng.random() < 0.8 else None
        exact = None if factors is None else [Fraction(c) for c in factors]
        twin = reference.Group(k, [pair[1] for pair in pairs], exact, kind)
        if name and given is not None:
            covered[name] = twin, width
        return pf.k_of_n(k, [pair[0] for pair in pairs], coverage=given, name=name), twin

    return Model(*build(depth), covered)


def random_rows(seed, rows, n):
    rng = random.Random(seed)
    return [[probability(rng) for _ in range(n)] for _ in range(rows)]
