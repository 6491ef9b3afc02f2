"""What Graphviz makes of a drawing, as data for the tests."""

import itertools
import json
import shutil
import subprocess
from typing import NamedTuple
from xml.etree import ElementTree

import pytest

needs_graphviz = pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")


class Node(NamedTuple):
    text: str
    shape: str
    style: str
    fill: str
    x: float
    y: float  # It grows upwards.
    width: float
    height: float
    peripheries: int


def run_dot(text, form):
    done = subprocess.run(
        ["dot", f"-T{form}"], input=text.encode(), capture_output=True, timeout=60
    )
    assert (done.returncode, done.stderr) == (0, b"")
    return done.stdout


def svg_lines(text):
    """Each line of text in the picture."""
    root = ElementTree.fromstring(run_dot(text, "svg"))
    return [x.text.replace("\xa0", " ") for x in root.iter("{http://www.w3.org/2000/svg}text")]


class Picture:
    def __init__(self, text):
        data = json.loads(run_dot(text, "json"), strict=False)
        self.nodes = [_node(x) for x in data["objects"]]
        self.edges = data.get("edges", [])
        self.caption = " ".join(x["text"] for x in data.get("_ldraw_", []) if x["op"] == "T")

    def all(self, text):
        return [x for x in self.nodes if x.text == text]

    def __getitem__(self, text):
        (node,) = self.all(text)
        return node

    def shaped(self, shape):
        return [x for x in self.nodes if x.shape == shape]

    def ends(self):
        """The texts of the two nodes of each edge, and the edge."""
        return {(self.nodes[x["tail"]].text, self.nodes[x["head"]].text): x for x in self.edges}

    def overlaps(self):
        """The pairs of nodes that meet, other than frames and junctions."""
        solid = [x for x in self.nodes if x.shape != "point" and not x.style.startswith("rounded")]
        return [
            (a, b)
            for a, b in itertools.combinations(solid, 2)
            if 2 * abs(a.x - b.x) < a.width + b.width - 1
            and 2 * abs(a.y - b.y) < a.height + b.height - 8
        ]


def _node(data):
    text = "\n".join(x["text"] for x in data.get("_ldraw_", []) if x["op"] == "T")
    return Node(
        text,
        data["shape"],
        data.get("style", ""),
        data["fillcolor"],
        *map(float, data["pos"].split(",")),
        72 * float(data["width"]),
        72 * float(data["height"]),
        int(data.get("peripheries") or 1),
    )
