"""Places for the states, from Graphviz.

Only its layered and circular methods are used, on boxes of one size without text: they depend
neither on fonts nor on how an iteration rounds. Where pygraphviz is missing, as on Windows on ARM,
each method has a plainer stand-in.
"""

from __future__ import annotations

import numpy as np

from derive.report.diagram.graph import Graph, Points

try:
    from pygraphviz import AGraph
except ImportError:
    AGraph = None


def layered(graph: Graph) -> Points:
    """In layers from left to right, by the distance from the initial state."""
    if AGraph is not None:
        return _places(graph, graph.links, "dot", rankdir="LR")
    layer = {graph.root: 0}
    for a, b in graph.links:
        layer.setdefault(b, layer.setdefault(a, 0) + 1)
    places = np.zeros((len(graph.nodes), 2))
    for x in set(layer.values()):
        states = [state for state in layer if layer[state] == x]
        places[states] = [(x, (len(states) - 1) / 2 - row) for row in range(len(states))]
    return 72 * places  # Graphviz gives points, and about an inch to each state


def ring(graph: Graph) -> Points:
    if AGraph is not None:
        return _places(graph, graph.links, "circo", oneblock="true")
    return _on_circle(graph, _rim(graph, None))


def wheel(graph: Graph) -> Points:
    """The state with the most neighbours in the middle, and the others around it."""
    hub = max(range(len(graph.nodes)), key=lambda i: len(graph.neighbours[i]))
    if AGraph is None:
        return _on_circle(graph, _rim(graph, hub))
    spokes = [(hub, state) for state in _rim(graph, hub)]
    # Clockwise from the top, as one reads a dial.
    return _places(graph, spokes, "twopi", root=str(hub))[:, ::-1]


def _rim(graph: Graph, hub: int | None) -> list[int]:
    """The states but the hub, depth first, which keeps joined states side by side."""
    rim: list[int] = []
    waiting = list(reversed(range(len(graph.nodes))))
    while waiting:
        state = waiting.pop()
        if state != hub and state not in rim:
            rim.append(state)
            waiting += reversed(graph.neighbours[state])
    return rim


def _on_circle(graph: Graph, rim: list[int]) -> Points:
    """These states clockwise from the top, and any other in the middle."""
    places, turn = np.zeros((len(graph.nodes), 2)), np.linspace(0, 2 * np.pi, len(rim) + 1)[:-1]
    places[rim] = np.column_stack([np.sin(turn), np.cos(turn)]).round(6)
    return 72 * places


def _places(graph: Graph, links: list[tuple[int, int]], program: str, **settings: str) -> Points:
    drawn = AGraph(directed=True, strict=False, splines="none", **settings)
    drawn.node_attr.update(shape="point", width="0.5", height="0.5", label="")
    drawn.add_edges_from((str(a), str(b)) for a, b in links)
    names = [str(i) for i in range(len(graph.nodes))]
    drawn.add_nodes_from(names)
    drawn.layout(program)
    places = [drawn.get_node(name).attr["pos"].split(",") for name in names]
    drawn.close()
    return np.array(places, dtype=float)
