"""The public face of a model file."""

from collections.abc import Iterable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from performability._core.batch import scalar_or_array
from performability._core.checks import Floats, brief
from performability._core.errors import ModelError
from performability.formats.text import PathLike, as_path
from performability.fuzzy.number import Fuzzy
from performability.modelfiles.axes import Plan
from performability.modelfiles.bundled import example_path
from performability.modelfiles.document import Document
from performability.modelfiles.kinds.two_state import TwoState
from performability.modelfiles.settings import find_key
from performability.modelfiles.study import Study

_CURVE_POINTS = 50


def read_model(path: PathLike) -> "ModelFile":
    """The model in a TOML file, checked and ready to solve. Nothing in the file is executed.

    >>> import pathlib, tempfile
    >>> import performability as pf
    >>> text = '''
    ... format = 1
    ... kind = "blocks"
    ... components.pump = { reliability = "90 %", count = 2 }
    ... groups.station = { needs = 1, parts = ["pump"] }
    ... '''
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "pumps.toml")
    ...     _ = path.write_text(text)
    ...     round(pf.read_model(path).solve()["unreliability"], 12)
    0.01
    """
    return ModelFile._of(Study.of_file(as_path(path)))


class ModelFile:
    """A model with its numbers and its question, from `read_model` or `ModelFile.example`.

    >>> import performability as pf
    >>> pf.ModelFile.example("bridge")
    <ModelFile 'A bridge of five disks': network>
    """

    __slots__ = ("__weakref__", "_study")

    _study: Study

    def __init__(self) -> None:
        raise TypeError("get a ModelFile from pf.read_model")

    @classmethod
    def _of(cls, study: Study) -> "ModelFile":
        self = cls.__new__(cls)
        self._study = study
        return self

    @staticmethod
    def example(name: str) -> "ModelFile":
        """One of the bundled models, which the command `performability example` lists.

        >>> import performability as pf
        >>> round(pf.ModelFile.example("raid").solve()["reliability"], 10)
        0.8394740827
        """
        return read_model(example_path(name))

    @property
    def kind(self) -> str:
        """The file's `kind`.

        >>> import performability as pf
        >>> pf.ModelFile.example("erasure").kind
        'array'
        """
        return self._study.kind_name

    @property
    def title(self) -> str:
        """The file's `title`, or else its name.

        >>> import performability as pf
        >>> pf.ModelFile.example("bridge").title
        'A bridge of five disks'
        """
        return self._study.title

    @property
    def time_unit(self) -> str:
        """The unit of every time that goes in or comes out, and of the rates of `build()`.

        >>> import performability as pf
        >>> pf.ModelFile.example("bridge").time_unit
        'days'
        """
        return self._study.units.time

    @property
    def measures(self) -> tuple[str, ...]:
        """The names of its results.

        >>> import performability as pf
        >>> pf.ModelFile.example("erasure").measures
        ('reliability', 'unreliability', 'nines', 'mean_life')
        """
        return tuple(self._study.measures)

    def replace(self, values: Mapping[str, Any]) -> "ModelFile":
        """A copy with other values, written as in the file. A key's unique end is enough.

        >>> import performability as pf
        >>> wider = pf.ModelFile.example("erasure").replace({"parity": 6, "afr": "2 %"})
        >>> wider.solve()["nines"] > 15
        True
        """
        if not isinstance(values, Mapping):
            raise ModelError(f"values is {brief.repr(values)}, but must map keys to values")

        def change(document: Document) -> Document:
            for name, value in values.items():
                document = document.changed({find_key(document, name): value}, "as replaced")
            return document

        return self._of(self._study.changed(change))

    def solve(self, measures: Iterable[str] | None = None) -> dict[str, Any]:
        """Every measure, or those named: each a `float`, or a `Fuzzy` if the model is fuzzy.

        >>> import performability as pf
        >>> round(pf.ModelFile.example("power").solve(["unreliability"])["unreliability"], 10)
        0.0845780608
        """
        study = self._study
        found = study.points(study.chosen(measures, study.measures), {})
        return {name: self._result(points) for name, points in found.items()}

    def curve(
        self, t: ArrayLike | None = None, measures: Iterable[str] | None = None
    ) -> dict[str, Any]:
        """The measures that change with time, and the `"time"`: at `t`, or up to the model's own.

        >>> import performability as pf
        >>> pf.ModelFile.example("bridge").curve([500, 2500])["reliability"].round(6)
        array([0.984657, 0.740811])
        """
        study = self._study
        times, names = study.times(t, _CURVE_POINTS), study.chosen(measures, study.timed())
        assert study.kind.time is not None
        found = study.points(names, {study.kind.time.key: times.ravel()}, times.size > 0)
        curves = {k: self._result(x.reshape(*times.shape, x.shape[-1])) for k, x in found.items()}
        return {"time": scalar_or_array(times.copy()), **curves}

    def build(self) -> Any:
        """The library's own object, with fuzzy numbers at their middles.

        It is a `System` for blocks, a network or a fault tree; a `UFunction` of the capacity or
        of the execution time; a chain; or a `DiskArray` or `MailServer`.

        >>> import performability as pf
        >>> next(iter(pf.ModelFile.example("bridge").build().minimal_cuts()))
        ('x1', 'x2')
        """
        return self._study.kind.build()

    def probabilities(self) -> dict[Any, float]:
        """Each component's probability of failing at the model's time: `q` for its `System`.

        >>> import performability as pf
        >>> model = pf.ModelFile.example("raid")
        >>> round(model.build().reliability(q=model.probabilities()), 10)
        0.8394740827
        """
        kind = self._study.kind
        if not isinstance(kind, TwoState):
            raise ModelError(f"a model of the kind {self.kind!r} has no two-state components")
        return kind.probabilities()

    def sweep(
        self,
        *,
        out: Any = None,
        measures: Iterable[str] | None = None,
        workers: int = 1,
        client: Any = None,
        progress: bool | None = None,
    ) -> Any:
        """Runs the file's `[sweep]` table. The arguments and the result are those of `pf.sweep`.

        >>> import performability as pf
        >>> pf.ModelFile.example("erasure").sweep(measures=["nines"]).column_names
        ['row', 'parity', 'afr', 'nines']
        """
        return Plan(self._study, measures).run(out, workers, client, progress)

    def _result(self, points: Floats) -> Any:
        return Fuzzy(points) if self._study.fuzzy else scalar_or_array(points[..., 0].copy())

    def __reduce__(self) -> tuple[Any, ...]:
        return self._of, (self._study,)

    def __repr__(self) -> str:
        return f"<ModelFile {self.title!r}: {self.kind}>"
