"""Places for the states, from Graphviz.

Only its layered and circular methods are used, on boxes of one size without text: they depend
neither on fonts nor on how an iteration rounds.
"""

from __future__ import annotations

import numpy as np

from derive.report.diagram.graph import Graph, Points


def layered(graph: Graph) -> Points:
    """In layers from left to right, by the distance from the initial state."""
    return _places(graph, graph.links, "dot", rankdir="LR")


def ring(graph: Graph) -> Points:
    return _places(graph, graph.links, "circo", oneblock="true")


def wheel(graph: Graph) -> Points:
    """The state with the most neighbours in the middle, and the others around it."""
    hub = max(range(len(graph.nodes)), key=lambda i: len(graph.neighbours[i]))
    rim: list[int] = []
    waiting = list(reversed(range(len(graph.nodes))))
    while waiting:  # depth first, which keeps joined states side by side
        state = waiting.pop()
        if state != hub and state not in rim:
            rim.append(state)
            waiting += reversed(graph.neighbours[state])
    spokes = [(hub, state) for state in rim]
    # Clockwise from the top, as one reads a dial.
    return _places(graph, spokes, "twopi", root=str(hub))[:, ::-1]


def _places(graph: Graph, links: list[tuple[int, int]], program: str, **settings: str) -> Points:
    from pygraphviz import AGraph

    drawn = AGraph(directed=True, strict=False, splines="none", **settings)
    drawn.node_attr.update(shape="point", width="0.5", height="0.5", label="")
    drawn.add_edges_from((str(a), str(b)) for a, b in links)
    names = [str(i) for i in range(len(graph.nodes))]
    drawn.add_nodes_from(names)
    drawn.layout(program)
    places = [drawn.get_node(name).attr["pos"].split(",") for name in names]
    drawn.close()
    return np.array(places, dtype=float)
