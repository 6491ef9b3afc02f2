"""What each reader is asked to do with an input, and what it may answer. This needs no Atheris.

An input is one file, or several: a line `==> NAME` begins another beside the first.
"""

import bz2
import contextlib
import gzip
import io
import lzma
import math
import random
import re
import tempfile
import warnings
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any
from unittest import mock

import openpyxl

import performability as pf
from fuzz.mutation import mutate
from fuzz.toml_mutation import mutate_tables

ROOT = Path(__file__).parents[1]
MEMORY, SECONDS = 2e8, 1.0

_MODEL_READER = Path(pf.__file__).parent / "modelfiles"
_MODELS = (_MODEL_READER / "examples", *sorted(ROOT.glob("tests/modelfiles/format-1*")))
_PACKERS: dict[str, Callable[[bytes], bytes]] = {
    "gz": partial(gzip.compress, mtime=0),
    "bz2": bz2.compress,
    "xz": partial(lzma.compress, preset=0),
}
_NEXT_FILE = re.compile(rb"^==> (\w[\w-]{0,30}\.\w{1,8})\n", re.MULTILINE)


@dataclass(frozen=True)
class Target:
    """`read` gets the path of the first file, which has this `suffix`."""

    name: str
    suffix: str
    read: Callable[[Path], Any]
    words: str  # Of the format, for the mutator to insert.

    def seeds(self) -> dict[str, bytes]:
        """Inputs that the reader accepts, by name."""
        paths = sorted((ROOT / "fuzz" / "seeds" / self.name).iterdir())
        return {path.name: path.read_bytes() for path in paths}

    def mutant(self, data: bytes, rng: random.Random) -> bytes:
        """`data` with a few changes that keep most of its structure."""
        return mutate(data, self.words.split(), rng)

    def run(self, data: bytes) -> Any:
        """The result, or the library's own error. Anything that is raised is a finding."""
        first, *others = _NEXT_FILE.split(data, maxsplit=8)
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
            for name, content in zip(others[::2], others[1::2], strict=True):
                Path(folder, name.decode()).write_bytes(content)
            path = Path(folder, f"model{self.suffix}")
            path.write_bytes(first)
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", pf.ModelWarning)
            try:
                with pf.limits(memory=MEMORY, seconds=SECONDS):
                    return self.read(path)
            except pf.PerformabilityError as error:
                return error


class ModelTarget(Target):
    """Its seeds are the bundled examples and the fixtures, each with the files that it names."""

    def seeds(self) -> dict[str, bytes]:
        seeds = {}
        for path in sorted(path for folder in _MODELS for path in folder.glob("*.toml")):
            data = text = path.read_bytes()
            for other in sorted(path.parent.iterdir()):
                if other.suffix != ".toml" and f'"{other.stem}.'.encode() in text:
                    data += f"==> {other.name}\n".encode() + other.read_bytes()
            if self.read is _model or b"[sweep]" in text:
                seeds[f"{path.parent.name}-{path.name}"] = data
        return seeds

    def mutant(self, data: bytes, rng: random.Random) -> bytes:
        if rng.random() < 0.2:
            return mutate(data, self._vocabulary, rng)
        first = _NEXT_FILE.split(data)[0]
        text = mutate_tables(first.decode("utf-8", "replace"), self._texts, self._vocabulary, rng)
        return text.encode() + data[len(first) :]

    @cached_property
    def _texts(self) -> list[str]:
        return [_NEXT_FILE.split(data)[0].decode() for data in self.seeds().values()]

    @cached_property
    def _vocabulary(self) -> list[str]:
        """Every word in quotes in the reader's source, which has all of its keys and choices."""
        source = "".join(path.read_text("utf-8") for path in _MODEL_READER.rglob("*.py"))
        return sorted(set(re.findall(r'"([\w-]+)"', source)))


class WorkbookTarget(Target):
    """An input is the XML of a sheet, which is packed into a workbook, or else the whole file."""

    def run(self, data: bytes) -> Any:
        if not data.startswith(b"<"):
            return super().run(data)
        empty, packed = io.BytesIO(), io.BytesIO()
        openpyxl.Workbook().save(empty)
        with zipfile.ZipFile(empty) as source, zipfile.ZipFile(packed, "w") as archive:
            for name in source.namelist():
                archive.writestr(name, data if "worksheets/" in name else source.read(name))
        return super().run(packed.getvalue())


class CompressedTarget(Target):
    """Its inputs are archives of a chain. A mutant has either its text or its archive changed."""

    def seeds(self) -> dict[str, bytes]:
        return {
            f"{name}.{suffix}": pack(text[:50]) + pack(text[50:])  # Two streams.
            for name, text in TARGETS["prism_combined"].seeds().items()
            for suffix, pack in _PACKERS.items()
        }

    def mutant(self, data: bytes, rng: random.Random) -> bytes:
        if rng.random() < 0.5:
            start = rng.randrange(len(data) + 1)
            end = start + rng.choice([0, 1, 4, len(data)])
            return data[:start] + rng.randbytes(rng.choice([0, 1, 4])) + data[end:]
        plain = TARGETS["prism_combined"]
        text = plain.mutant(rng.choice(list(plain.seeds().values())), rng)
        return rng.choice(list(_PACKERS.values()))(text + b"\n" * rng.choice([0, 0, 0, 300_000]))


def _probability(value: Any) -> float:
    if not 0 <= value <= 1 + 1e-9:
        raise AssertionError(f"{value} is not a probability")
    return float(value)


def _network(path: Path) -> float:
    return _probability(pf.read_network(path, "all").reliability(0.9))


def _fault_tree(path: Path) -> float:
    pf.read_fault_tree(path, mission_time=[0, 10]).sample(3)
    return _probability(pf.read_fault_tree(path).unreliability())


def _event_tree(path: Path) -> float:
    tree = pf.read_event_tree(path)
    found = tree.probabilities()
    assert all(x >= 0 for x in found.values())
    for name in tree.sequences:
        with contextlib.suppress(pf.ModelError):  # Its paths may collect numbers.
            own = tree.fault_tree(name)
            assert math.isclose(own.unreliability(), found[name], rel_tol=1e-9, abs_tol=1e-300)
            own.unreliability(q=own.sample(3))
    return max(found.values())


def _dynamic_tree(path: Path) -> float:
    life = pf.read_galileo(path).lifetime()
    assert math.isclose(life.sf(1) + life.cdf(1), 1, rel_tol=1e-9)
    assert life.mean() >= 0
    return _probability(life.cdf(1))


def _options(path: Path) -> float:
    return _probability(pf.allocation_front(path, max_units=2)[-1].unreliability)


def _chain(path: Path) -> float:
    chain = pf.read_chain(path)
    if len(chain.states) > 1000:  # A file of two lines may declare millions.
        return 0.0
    for reward in chain.rewards.values():
        chain.expected_reward(reward, 0)
    chain.steady_state()
    return _probability(chain.probability([0], 1))


def _table(path: Path) -> Any:
    def function(failure_rate: Any = None, **columns: Any) -> Any:
        return {"output of the function": next(iter(columns.values()), failure_rate)}

    def read() -> Any:
        try:
            return pf.sweep(function, table=path, progress=False)
        except pf.ModelError as error:
            return error

    by_blocks = read()
    with mock.patch("performability.sweeps.csv_stream.CsvStream._split", return_value=None):
        by_rows = read()
    if isinstance(by_blocks, pf.ModelError) and isinstance(by_rows, pf.ModelError):
        raise by_blocks
    if type(by_blocks) is not type(by_rows) or by_blocks != by_rows:
        raise AssertionError(f"Arrow reads {by_blocks}, but the csv module reads {by_rows}")
    return by_blocks


def _model(path: Path) -> dict[str, Any]:
    results = pf.read_model(path).solve()
    for name, result in results.items():
        for value in getattr(result, "points", [result]):
            if name.endswith(("reliability", "availability")):
                _probability(value)
            elif value != value:
                raise AssertionError(f"the {name} is not a number")
    return results


def _model_sweep(path: Path) -> Any:
    return pf.read_model(path).sweep(progress=False)


_CSV = 'sep=; % 1,500 1.500 1e999 -0 "" nan inf true Total Peak n/a # MTBF MTTR (h) (%) direction'
_XML = (
    "<!DOCTYPE <!ENTITY <!ATTLIST <![CDATA[ ]]> <!-- --> &amp; &#0; SYSTEM xmlns: "
    "UTF-16 windows-1251 Shift_JIS ISO-2022-JP"
)
_OPEN_PSA = (
    "and or not xor iff nand nor imply atleast cardinality constant event gate basic-event "
    "house-event define-gate define-component define-event-tree define-substitution attributes "
    "beta-factor alpha-factor phi-factor GLM Weibull periodic-test histogram bin uniform-deviate "
    "normal-deviate gamma-deviate beta-deviate acos asin atan abs cos cosh log log10 sin sinh tan "
    "tanh sqrt ceil floor mod pow eq df gt leq geq add mean mul min max years fit public "
    "private include unit define-fault-tree"
)
_EVENT_TREES = (
    "fork path branch sequence event-tree block rule if set-house-event set-gate direction "
    "collect-formula collect-expression define-branch define-sequence define-rule initial-state"
)
_GALILEO = (
    "toplevel and or 2of3 vot2 pand pand-excl por por< wsp csp hsp spare fdep pdep=0.5 seq mutex "
    "lambda= phases=3 prob=1 dorm=0 shape= rate= repair= insp2 /* */ // ; param"
)

TARGETS = {
    target.name: target
    for target in [
        Target("edges", ".csv", _network, f"{_CSV} source target name reliability"),
        Target("table", ".csv", _table, f"{_CSV} row"),
        Target("options", ".csv", _options, f"{_CSV} subsystem name unreliability capacity $ kg"),
        WorkbookTarget("workbook", ".xlsx", _network, "XFD1048576 t= s= e b d str <f>A1</f> PK"),
        Target("gml", ".gml", _network, "graph node edge id label directed &amp; &#x110000;"),
        Target("graphml", ".graphml", _network, f"{_XML} hyperedge port directed name all"),
        Target("open_psa", ".xml", _fault_tree, f"{_XML} {_OPEN_PSA}"),
        Target("event_tree", ".xml", _event_tree, f"{_XML} {_OPEN_PSA} {_EVENT_TREES}"),
        Target("galileo", ".dft", _dynamic_tree, _GALILEO),
        Target("prism", ".tra", _chain, "CTMC DTMC MDP ctmc init 1/3 model2.srew model1.tra"),
        Target("prism_combined", ".pexp", _chain, "DTMC MDP States Labels State Transition shock"),
        CompressedTarget("compressed", ".pexp.gz", _chain, ""),
        Target("drn", ".drn", _chain, "CTMC DTMC MDP state action init 1/3 rational $1 []"),
        ModelTarget("model", ".toml", _model, ""),
        ModelTarget("model_sweep", ".toml", _model_sweep, ""),
    ]
}
