"""`read_model` and `ModelFile`, the public interface to model files."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from performability._core.annotations import FilePath, FloatOrArray
from performability._core.batch import scalar_or_array
from performability._core.checks import Floats, brief
from performability._core.errors import ModelError
from performability.formats.text import as_path, format_suffix
from performability.fuzzy.number import Fuzzy
from performability.modelfiles.axes import ModelSweep
from performability.modelfiles.bundled import example_path
from performability.modelfiles.document import Document
from performability.modelfiles.kinds.registry import KINDS
from performability.modelfiles.reports.contents import Report
from performability.modelfiles.reports.notebook import model_as_html
from performability.modelfiles.reports.request import requested
from performability.modelfiles.settings import find_key
from performability.modelfiles.study import Study

if TYPE_CHECKING:
    from distributed import Client
    from pyarrow import Table
    from pyarrow.dataset import Dataset
    from pyarrow.fs import FileSystem

    from performability.dynamic_trees.tree import DynamicFaultTree
    from performability.markov.chain import DiscreteChain, MarkovChain
    from performability.storage.disk_array import DiskArray
    from performability.storage.mail_server import MailServer
    from performability.systems.event_tree import EventTree
    from performability.systems.system import System
    from performability.ufunctions.ufunction import UFunction

_CURVE_POINTS = 50


def read_model(path: FilePath) -> ModelFile:
    """Read and check the model in a TOML file.

    Nothing in the file is executed. The files that it names must be in its folder or below it.
    They are read once, so later edits do not reach the model.

    Parameters
    ----------
    path : str or path-like
        The model file.

    Returns
    -------
    ModelFile
        The model, ready to solve.

    Raises
    ------
    ModelError
        If a file cannot be read, or the model has a mistake, such as an unknown key or a value out
        of range. The message gives the file and, where it can, the line.
    LimitError
        If reading would pass the limit on memory or time.

    Warns
    -----
    ModelWarning
        If a part does not affect the result, or a file that the model names is read in a way that
        may not be meant.

    Examples
    --------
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
    file = as_path(path)
    try:
        return ModelFile._of(Study.of_file(file))
    except ModelError as error:
        for name, kind in KINDS.items():
            if kind.direct_files and format_suffix(file) in kind.direct_files.suffixes:
                keys = f'format = 1, kind = "{name}" and file = "{file.name}"'
                raise ModelError(f"{error}\nName this file in a TOML model, with {keys}.") from None
        raise


class ModelFile:
    """A model with its numbers and its question, such as a mission time or a load.

    Get one from `read_model` or `ModelFile.example`; the class cannot be called. It never changes,
    and `replace` gives a copy. Every time that goes in or comes out as a number is in `time_unit`.

    Examples
    --------
    >>> import performability as pf
    >>> pf.ModelFile.example("bridge")
    <ModelFile 'A bridge of five disks': network>
    """

    __slots__ = ("__weakref__", "_study")

    _study: Study

    def __init__(self) -> None:
        raise TypeError("get a ModelFile from pf.read_model")

    @classmethod
    def _of(cls, study: Study) -> ModelFile:
        self = cls.__new__(cls)
        self._study = study
        return self

    @staticmethod
    def example(name: str) -> ModelFile:
        """Read one of the bundled models.

        Parameters
        ----------
        name : str
            One of "raid", "mail-server", "control-system", "bridge", "n-version", "erasure" and
            "power". The command `performability example` lists them with their titles.

        Returns
        -------
        ModelFile
            The model, ready to solve.

        Raises
        ------
        ModelError
            If no bundled model has that name.

        Examples
        --------
        >>> import performability as pf
        >>> round(pf.ModelFile.example("raid").solve()["reliability"], 10)
        0.8394740827
        """
        return read_model(example_path(name))

    @property
    def kind(self) -> str:
        """The kind of model, as the file's key `kind` gives it, such as "blocks" or "chain".

        Examples
        --------
        >>> import performability as pf
        >>> pf.ModelFile.example("erasure").kind
        'array'
        """
        return self._study.kind_name

    @property
    def title(self) -> str:
        """The file's `title`, or else its name without the suffix.

        Examples
        --------
        >>> import performability as pf
        >>> pf.ModelFile.example("bridge").title
        'A bridge of five disks'
        """
        return self._study.title

    @property
    def time_unit(self) -> str:
        """The unit of every time that goes in or comes out, and of the rates of `build()`.

        It is the file's `time_unit`, by default "hours". A chain from a file counts in "steps" if
        it is discrete, and otherwise by default in "time units".

        Examples
        --------
        >>> import performability as pf
        >>> pf.ModelFile.example("bridge").time_unit
        'days'
        """
        return self._study.units.time

    @property
    def measures(self) -> tuple[str, ...]:
        """The names of the model's results, in the order that `solve` gives them.

        Those of outages, such as `downtime_per_year`, are not among them: name them in the call.

        Examples
        --------
        >>> import performability as pf
        >>> pf.ModelFile.example("erasure").measures
        ('reliability', 'unreliability', 'nines', 'mean_life')
        """
        return tuple(self._study.usual())

    @property
    def designs(self) -> tuple[str, ...]:
        """The names of the file's designs. `replace({"design": name})` gives the model of one.

        Examples
        --------
        >>> import performability as pf
        >>> pf.ModelFile.example("codes").designs
        ('17+3', '10+4', 'three replicas')
        """
        return tuple(self._study.designs)

    def replace(self, values: Mapping[str, object]) -> ModelFile:
        """Make a copy of the model with other values.

        Parameters
        ----------
        values : mapping of str to object
            The new value of each key. A key is dotted, as in "array.parity", and an ending that
            only one key has is enough. The file need not have it yet. A value is written as in the
            file: a number, text such as "2 %", a list or a mapping. It may also be a `Fuzzy`.

        Returns
        -------
        ModelFile
            The changed model. A new key drops its alternatives, as `afr` does `mean_life`.

        Raises
        ------
        ModelError
            If a key is unknown or could be several, or the changed model has a mistake.
        LimitError
            If reading the changed model would pass the limit on memory or time.

        Warns
        -----
        ModelWarning
            As `read_model` does, and if the name of a top-level key is taken as an inner key's.

        Examples
        --------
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

    def solve(self, measures: Iterable[str] | None = None) -> dict[str, float | Fuzzy]:
        """Compute the model's measures, at its own time, load or deadline.

        Parameters
        ----------
        measures : iterable of str, optional
            Names of the kind's results. By default all of `measures`, the costly ones included.

        Returns
        -------
        dict of str to float or Fuzzy
            Each measure by its name. All are `Fuzzy` if any number of the model is fuzzy.

        Raises
        ------
        ModelError
            If a name is not one of the model's measures, or its values do not allow a measure.
        LimitError
            If solving would pass the limit on memory or time.
        AccuracyError
            If a numerical method cannot reach its accuracy.

        Examples
        --------
        >>> import performability as pf
        >>> round(pf.ModelFile.example("power").solve(["unreliability"])["unreliability"], 10)
        0.0845780608
        """
        study = self._study
        found = study.points(study.chosen(measures, study.usual()), {})
        return {name: self._result(points) for name, points in found.items()}

    def report(
        self,
        *,
        cuts: int | None = None,
        samples: int | None = None,
        seed: int | None = None,
        bounds: int | None = None,
        compare: Mapping[str, ModelFile] | None = None,
        measures: Iterable[str] | None = None,
    ) -> Report:
        """Compute all that `performability run` prints: the measures, the tables and the notes.

        A model with `designs`, of which none is chosen, gives their comparison instead.

        Parameters
        ----------
        cuts : int, optional
            How many of the likeliest cuts to list, for a block diagram, a network or a tree. By
            default 10.
        samples : int, optional
            The number of draws from a fault or event tree's deviates, for the table "uncertainty".
        seed : int, optional
            The seed of those draws. By default 0.
        bounds : int, optional
            Give only bounds on the two probabilities, from so many minimal paths and cuts. That
            needs no decision diagram of a network.
        compare : mapping of str to ModelFile, optional
            Other models by their labels, to set beside this one in the table "designs". This one's
            label is its `title`.
        measures : iterable of str, optional
            Costly measures to add to a comparison, such as "downtime_per_year" or "mean_life".

        Returns
        -------
        dict
            The keys and values of `performability run --format json`, except that a number which
            is not finite stays a `float`. Each table is a list of rows, and each row a `dict`. The
            key "units" has the units. A notebook shows the tables that the command prints, for
            which it is a subclass: `dict(report)` is a plain one.

        Raises
        ------
        ModelError
            If an argument is out of range, or does not suit the model's kind or another argument,
            or the models to compare have different measures of failing.
        LimitError
            If the main measures would pass the limit on memory or time.
        AccuracyError
            If a numerical method cannot reach its accuracy for one of those.

        See Also
        --------
        solve : The measures alone.

        Notes
        -----
        A costly measure or a table that passes a limit is left out, and "notes" says so. Each has
        20 seconds, unless `limits` sets a time.

        Examples
        --------
        >>> import performability as pf
        >>> report = pf.ModelFile.example("bridge").report(cuts=2)
        >>> round(report["reliability"], 6), report["time"], report["units"]["time"]
        (0.740811, 2500.0, 'days')
        >>> [row["components"] for row in report["likeliest_cuts"]]
        [['x4', 'x5'], ['x1', 'x2']]
        >>> [row["design"] for row in pf.ModelFile.example("codes").report()["designs"]]
        ['17+3', '10+4', 'three replicas']
        """
        if compare is not None and not (
            isinstance(compare, Mapping)
            and all(isinstance(k, str) and isinstance(x, ModelFile) for k, x in compare.items())
        ):
            raise ModelError(f"compare is {brief.repr(compare)}, but must map labels to ModelFiles")
        others = None if compare is None else {label: x._study for label, x in compare.items()}
        return requested(
            self._study, others, measures, cuts=cuts, samples=samples, seed=seed, bounds=bounds
        )

    def curve(
        self, t: ArrayLike | None = None, measures: Iterable[str] | None = None
    ) -> dict[str, FloatOrArray | Fuzzy]:
        """Compute the measures that change with time, at several times.

        Parameters
        ----------
        t : array_like, optional
            Finite times of at least 0, in `time_unit`. By default 50 even times up to the model's
            own. If time goes in steps, those are rounded to whole steps, and may be fewer.
        measures : iterable of str, optional
            Names from the property `measures`. By default all that change with time.

        Returns
        -------
        dict of str to float, ndarray or Fuzzy
            The times under "time", then each measure in their shape. The measures are `Fuzzy` if
            any number of the model is fuzzy.

        Raises
        ------
        ModelError
            If the model has no `time`, a time is negative or not finite, or a name is not one of
            the model's measures.
        LimitError
            If solving would pass the limit on memory or time.
        AccuracyError
            If a numerical method cannot reach its accuracy.

        Examples
        --------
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

    def build(
        self,
    ) -> (
        System
        | DynamicFaultTree
        | EventTree
        | UFunction
        | MarkovChain
        | DiscreteChain
        | DiskArray
        | MailServer
    ):
        """Give the library's own object for the model, with fuzzy numbers at their likeliest.

        Returns
        -------
        object
            A `System` for blocks, a network or a fault tree, and a `DynamicFaultTree` or an
            `EventTree` for those. A `UFunction` of the capacity, or of the execution time of
            versions. A `MarkovChain` or a `DiscreteChain` for a chain. A `DiskArray` for an array,
            or a `MailServer` if the file has a `[server]` table. For an allocation, the `System` of
            the best design, or its `UFunction` if there are demands.

        See Also
        --------
        probabilities : The probabilities to evaluate a `System` with.

        Examples
        --------
        >>> import performability as pf
        >>> next(iter(pf.ModelFile.example("bridge").build().minimal_cuts()))
        ('x1', 'x2')
        """
        return self._study.kind.build()  # type: ignore[no-any-return]

    def probabilities(self) -> dict[Hashable, float]:
        """Give each component's probability of failing, at the model's time or in the long run.

        Returns
        -------
        dict of hashable to float
            By component, for the argument `q` of the `System` from `build`. Fuzzy numbers are at
            their likeliest values.

        Raises
        ------
        ModelError
            If the model is not a block diagram, a network or a fault tree.
        AccuracyError
            If a repaired component's availability cannot be computed to its accuracy.

        Examples
        --------
        >>> import performability as pf
        >>> model = pf.ModelFile.example("raid")
        >>> round(model.build().reliability(q=model.probabilities()), 10)
        0.8394740827
        """
        found = self._study.kind.probabilities()
        if found is None:
            raise ModelError(f"a model of the kind {self.kind!r} has no two-state components")
        return found

    def sweep(
        self,
        *,
        out: FilePath | tuple[FileSystem, FilePath] | None = None,
        measures: Iterable[str] | None = None,
        workers: int = 1,
        client: Client | None = None,
        progress: bool | None = None,
    ) -> Table | Dataset:
        """Solve the model at every point of the file's `[sweep]` table.

        Parameters
        ----------
        out : str, path-like or (FileSystem, path), optional
            A folder for the results, as a path, a URI, or a PyArrow file system and a path in it.
            The same call again computes only what is missing. By default they stay in memory.
        measures : iterable of str, optional
            Names from the property `measures`. By default all but a system's or an array's
            "mean_life" and "cumulative_iops", which are costly.
        workers : int, default 1
            The number of threads. -1 uses every core.
        client : distributed.Client, optional
            A Dask client to compute on, in place of threads.
        progress : bool, optional
            Whether to show a progress bar. By default only on a terminal.

        Returns
        -------
        pyarrow.Table or pyarrow.dataset.Dataset
            A table, or with `out` a dataset. The columns are "row", the axes in the model's units,
            and the measures. The first axis varies slowest. A fuzzy model adds the columns
            `NAME_low` and `NAME_high`, at the cost of a search for each row.

        Raises
        ------
        ModelError
            If the model has no `[sweep]` table or that has a mistake, a name is not one of the
            model's measures, or `out` cannot be used or holds a different sweep.
        LimitError
            If solving would pass the limit on memory or time.
        AccuracyError
            If a numerical method cannot reach its accuracy.

        See Also
        --------
        performability.sweep : The same for any function.

        Examples
        --------
        >>> import performability as pf
        >>> pf.ModelFile.example("erasure").sweep(measures=["nines"]).column_names
        ['row', 'parity', 'afr', 'nines']
        """
        return ModelSweep(self._study, measures).run(out, workers, client, progress)

    def _result(self, points: Floats) -> Any:
        return Fuzzy(points) if self._study.fuzzy else scalar_or_array(points[..., 0].copy())

    def __reduce__(self) -> tuple[Any, ...]:
        return self._of, (self._study,)

    def __repr__(self) -> str:
        return f"<ModelFile {self.title!r}: {self.kind}>"

    def _repr_html_(self) -> str:
        return model_as_html(self._study)
