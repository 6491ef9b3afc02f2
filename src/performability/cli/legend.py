"""How the command shows a model: its study's legend, with what `--set` changed."""

from dataclasses import dataclass

from performability.modelfiles.reports import legend


@dataclass(frozen=True)
class Change:
    """One `--set`. `was` is the value that it replaced, if that is short enough to print."""

    key: str
    value: str
    was: str | None

    def __str__(self) -> str:
        return f"{self.key} = {self.value}"


@dataclass(frozen=True)
class Legend(legend.Legend):
    """A study, the unit that its times are shown in, and what the command line changed in it."""

    changes: tuple[Change, ...] = ()
