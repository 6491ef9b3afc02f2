"""Reading back what a notebook would show."""

from typing import NamedTuple
from xml.etree import ElementTree

TAGS = {"div", "p", "strong", "em", "table", "caption", "thead", "tbody", "tfoot", "tr", "th", "td"}
MARKUP = '<b onclick="x">&amp; $a$</b>'


class Table(NamedTuple):
    caption: str
    header: list[str]
    rows: list[list[str]]
    footer: list[str]


def parsed(html):
    """The HTML must be well formed, and have no tag that a name brought in."""
    root = ElementTree.fromstring(f"<div>{html}</div>")
    assert {each.tag for each in root.iter()} <= TAGS
    return root


def tables_in(html):
    def texts(element, path):
        return ["".join(each.itertext()) for each in element.findall(path)]

    return [
        Table(
            "".join(texts(table, "caption")),
            texts(table, "thead/tr/th"),
            [texts(row, "td") for row in table.findall("tbody/tr")],
            texts(table, "tfoot/tr/td"),
        )
        for table in parsed(html).findall("table")
    ]


def shown(value):
    return tables_in(value._repr_html_())
