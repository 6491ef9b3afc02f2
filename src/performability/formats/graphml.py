"""GraphML."""

from performability._core.checks import brief
from performability.formats.edge_list import EdgeList
from performability.formats.markup import Element, parse_xml
from performability.formats.text import TextFile

_EDGE_DEFAULTS = {"directed": True, "undirected": False}
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}


def read_graphml(file: TextFile) -> EdgeList:
    """The one graph in a file."""
    root = parse_xml(file, keep_text=True)
    if root.tag != "graphml":
        raise root.error(f"the root element is <{root.tag}>, but must be <graphml>")
    graphs = list(root.all("graph"))
    if len(graphs) != 1:
        raise (graphs[1] if graphs else root).error(
            f"holds {len(graphs)} <graph> elements, but must hold one"
        )
    graph = graphs[0]
    label_keys = {  # A label goes before a name.
        key.attributes.get("id"): rank
        for key in root.all("key")
        for rank, wanted in enumerate(("label", "name"))
        if key.attributes.get("attr.name", "").strip().lower() == wanted
        if key.attributes.get("for", "all") in ("node", "all")
    }
    if "edgedefault" not in graph.attributes:
        graph.attributes["edgedefault"] = "undirected"
    directed = _choice(graph, "edgedefault", _EDGE_DEFAULTS)
    found = EdgeList(file)
    for child in file.paced(graph.children):
        for part in (child, *(child.children if child.tag in ("node", "edge") else ())):
            if part.tag in ("hyperedge", "graph", "locator", "xi:include"):
                raise part.error(f"<{part.tag}> is not supported here: the graph must be flat")
        if child.tag == "node":
            labels = {
                label_keys[key]: each.text.strip()
                for each in child.all("data")
                if (key := each.attributes.get("key")) in label_keys
            }
            label = labels[min(labels)] if labels else None
            found.add_node(child.required("id"), label, child.line)
        elif child.tag == "edge":
            own = "directed" in child.attributes
            one_way = _choice(child, "directed", _BOOLEANS) if own else directed
            found.add_edge(child.required("source"), child.required("target"), one_way, child.line)
        elif child.tag not in ("data", "desc"):
            raise child.error(f"<{child.tag}> is not an element of a GraphML graph")
    return found


def _choice(element: Element, attribute: str, meanings: dict[str, bool]) -> bool:
    text = element.required(attribute)
    if text.lower() not in meanings:
        raise element.error(
            f"{attribute} is {brief.repr(text)}, but must be {' or '.join(meanings)}"
        )
    return meanings[text.lower()]
