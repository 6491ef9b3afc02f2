"""A model file, and its report, as HTML tables."""

from collections.abc import Iterator
from typing import Any

from performability._core import html_tables
from performability.formats.vocabulary import column_key
from performability.modelfiles.document import OF_CHANGES
from performability.modelfiles.reports.contents import Report
from performability.modelfiles.reports.layout import Page, laid_out
from performability.modelfiles.study import Study
from performability.modelfiles.toml_text import Key, as_typed, dotted

_MOST_ROWS = 100  # Of a report's table. Most are cut shorter, as the command cuts them.
_MOST_KEYS = 40
_MOST_ITEMS = 10  # Of a list that is one key's value.
_NOT_VALUES = ("format", "kind", "title", "time_unit", *OF_CHANGES)


class ShownReport(dict[str, Any]):
    """A report that a notebook shows as it was made. A copy or a pickle is a plain `dict`."""

    __slots__ = ("_page",)

    def __init__(self, report: Any = (), page: Page | None = None) -> None:
        super().__init__(report)
        self._page = page

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

    def _repr_html_(self) -> str | None:
        if (page := self._page) is None:
            return None
        tables = (
            html_tables.table(
                x.title,
                x.header if any(x.header) else (),
                x.rows,
                total=len(x.rows) + x.more,
                most=_MOST_ROWS,
                note=x.total,
            )
            for x in page.tables
        )
        question, notes = (map(html_tables.paragraph, x) for x in (page.question, page.notes))
        return "".join([html_tables.paragraph(page.title, bold=True), *question, *tables, *notes])


def shown(study: Study, report: Report) -> Report:
    """The same report, which a notebook shows as the command prints it."""
    return ShownReport(report, laid_out(study, report))


def model_as_html(study: Study) -> str:
    """What a model is, and the values in its file under the keys that `replace` takes."""
    about = [
        ("kind", study.kind_name),
        ("time_unit", study.units.time),
        ("measures", study.usual()),
    ]
    about += [("designs", study.designs)] * bool(study.designs)
    own = {k: x for k, x in study.document.tables.items() if column_key(k) not in _NOT_VALUES}
    values = list(_values(own, ()))
    return html_tables.record(study.title, about) + html_tables.table(
        "Values",
        ("key", "value"),
        ((dotted(key), _written(value)) for key, value in values),
        total=len(values),
        most=_MOST_KEYS,
        note="report() solves the model.",
    )


def _values(value: Any, key: Key) -> Iterator[tuple[Key, Any]]:
    """Each value below `key`, with its own key. A list is one value, unless it is of tables."""
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _values(inner, (*key, name))
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for at, inner in enumerate(value, 1):
            yield from _values(inner, (*key, at))
    else:
        yield key, value


def _written(value: Any) -> str:
    if isinstance(value, list) and len(value) > _MOST_ITEMS:
        return f"{as_typed(value[:_MOST_ITEMS])} and {len(value) - _MOST_ITEMS:,} more"
    return as_typed(value)
