"""Walks on a directed graph, given as each node's successors. None of them recurses."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping
from typing import TypeVar

T = TypeVar("T", bound=Hashable)


def reachable(starts: Iterable[T], successors: Callable[[T], Iterable[T]]) -> list[T]:
    """The starts and all that they lead to, nearest first."""
    found = list(dict.fromkeys(starts))
    seen = set(found)
    for node in found:
        for other in successors(node):
            if other not in seen:
                seen.add(other)
                found.append(other)
    return found


def classes(graph: Mapping[int, Iterable[int]]) -> list[list[int]]:
    """The communicating classes, each before those that it leads to (Kosaraju's method).

    Successors that are no keys of the graph are ignored. SciPy has this too, but takes longer
    to import than most models take to solve.
    """
    finished: list[int] = []
    predecessors: dict[int, list[int]] = {node: [] for node in graph}
    unseen = set(graph)
    for start in reversed(list(graph)):
        stack: list[tuple[int, Iterator[int]]] = []
        if start in unseen:
            unseen.remove(start)
            stack.append((start, iter(graph[start])))
        while stack:
            node, successors = stack[-1]
            for other in successors:
                if other in graph:
                    predecessors[other].append(node)
                if other in unseen:
                    unseen.remove(other)
                    stack.append((other, iter(graph[other])))
                    break
            else:
                finished.append(stack.pop()[0])
    found = []
    free = set(graph)
    for start in reversed(finished):
        if start in free:
            members = reachable([start], lambda node: free.intersection(predecessors[node]))
            free.difference_update(members)
            found.append(sorted(members))
    return found


def closed_classes(graph: Mapping[int, Collection[int]]) -> list[list[int]]:
    """The classes that are never left. A successor that is no key of the graph is a way out."""
    return [
        members
        for members in classes(graph)
        if set(members).issuperset(other for node in members for other in graph[node])
    ]
