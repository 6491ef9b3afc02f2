"""What every reader of a network gives."""

from dataclasses import dataclass, field

from performability.formats.text import TextFile

NodeId = int | str


def node_id(text: str) -> NodeId:
    """An `int` if it is written as Python would write one, so that `7` and `"7"` are the same."""
    digits = text.removeprefix("-")
    plain = digits.isascii() and digits.isdecimal() and len(digits) < 40
    return int(text) if plain and str(int(text)) == text else text


@dataclass
class EdgeList:
    """The nodes and edges of a file, in its order."""

    file: TextFile
    labels: dict[NodeId, str | None] = field(default_factory=dict)
    edges: list[tuple[NodeId, NodeId]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    one_way: list[bool] = field(default_factory=list)
    names: list[str] | None = None
    reliabilities: list[float] | None = None

    def add_node(self, text: str, label: str | None, line: int) -> None:
        node = node_id(text)
        if node in self.labels:
            raise self.file.error(f"a second node has the id {node!r}", line)
        self.labels[node] = label

    def add_edge(self, source: str, target: str, one_way: bool, line: int) -> None:
        self.edges.append((node_id(source), node_id(target)))
        self.one_way.append(one_way)
        self.lines.append(line)

    def check(self) -> None:
        """Raise `ModelError` unless there are edges, and they join the file's nodes."""
        if not self.edges:
            raise self.file.error("holds no edges", 0)
        for number, (ends, line) in enumerate(zip(self.edges, self.lines, strict=True)):
            for node in ends:
                if node not in self.labels:
                    raise self.file.error(f"edge {number} names the undefined node {node!r}", line)
