"""The strongly connected components of a directed graph, by Tarjan's method.

SciPy has them too, but importing its graphs takes longer than most diagrams.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import TypeVar

Vertex = TypeVar("Vertex")


def strong_components(edges: Mapping[Vertex, Iterable[Vertex]]) -> list[list[Vertex]]:
    """No edge leads into a later one. Within each, the nodes keep the order of `edges`."""
    position = {node: k for k, node in enumerate(edges)}
    components: list[list[Vertex]] = []
    lowest: dict[Vertex, int] = {}  # the deepest place on the stack that a node is known to reach
    stack: list[Vertex] = []
    done = len(position)
    for root in edges:
        path: list[tuple[Vertex, int, Iterator[Vertex]]] = []
        entering: Vertex | None = None if root in lowest else root
        while entering is not None or path:
            if entering is not None:
                lowest[entering] = len(stack)
                targets = iter(sorted(edges[entering], key=position.__getitem__))
                path.append((entering, len(stack), targets))
                stack.append(entering)
            node, place, targets = path[-1]
            entering = next((target for target in targets if target not in lowest), None)
            if entering is None:
                path.pop()
                lowest[node] = min([place, *(lowest[target] for target in edges[node])])
                if lowest[node] == place:
                    components.append(sorted(stack[place:], key=position.__getitem__))
                    lowest.update(dict.fromkeys(stack[place:], done))
                    del stack[place:]
    return components
