"""Orders and cycles of directed graphs. Ties go by name, so nothing depends on the order of declaration."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator

Edge = tuple[str, str]


def successors(edges: Iterable[Edge]) -> defaultdict[str, list[str]]:
    following: defaultdict[str, list[str]] = defaultdict(list)
    for source, target in sorted(set(edges)):
        following[source].append(target)
    return following


def reachable(starts: Iterable[str], following: defaultdict[str, list[str]]) -> set[str]:
    found = set(starts)
    pending = list(found)
    while pending:
        fresh = [node for node in following[pending.pop()] if node not in found]
        found.update(fresh)
        pending.extend(fresh)
    return found


def strong_components(nodes: Iterable[str], edges: Iterable[Edge]) -> list[list[str]]:
    """The sets of nodes that all reach each other, sources first (Kosaraju's algorithm)."""
    edges = list(edges)
    preceding = successors((target, source) for source, target in edges)
    taken: set[str] = set()
    components = []
    for root in reversed(list(_finishing_order(sorted(nodes, reverse=True), successors(edges)))):
        if root not in taken:
            taken.add(root)
            component = [root]
            for node in component:
                fresh = [other for other in preceding[node] if other not in taken]
                taken.update(fresh)
                component.extend(fresh)
            components.append(sorted(component))
    return components


def _finishing_order(roots: list[str], following: defaultdict[str, list[str]]) -> Iterator[str]:
    seen: set[str] = set()
    for root in roots:
        if root in seen:
            continue
        seen.add(root)
        stack = [(root, iter(following[root]))]
        while stack:
            node = next((other for other in stack[-1][1] if other not in seen), None)
            if node is None:
                yield stack.pop()[0]
            else:
                seen.add(node)
                stack.append((node, iter(following[node])))


def component_numbers(nodes: Iterable[str], edges: Iterable[Edge]) -> dict[str, int]:
    return {node: number for number, nodes in enumerate(strong_components(nodes, edges)) for node in nodes}


def dependency_order(nodes: Iterable[str], edges: Iterable[Edge], urgent: Iterable[Edge] = ()) -> list[str]:
    """Sources first. A cycle is entered where that turns the fewest `urgent` edges, then edges, backwards."""
    edges, urgent = set(edges), set(urgent)
    number = component_numbers(nodes, edges)
    following = successors(edge for edge in edges if edge[0] != edge[1])
    waits = {node: [0, 0] for node in number}
    for source, targets in following.items():
        for target in targets:
            waits[target][0] += (source, target) in urgent
            waits[target][1] += 1
    queue = [(number[node], tuple(waits[node]), node) for node in number]
    heapq.heapify(queue)
    order = []
    while queue:
        node = heapq.heappop(queue)[-1]
        if waits.pop(node, None) is None:
            continue
        order.append(node)
        for target in following[node]:
            if target in waits:
                waits[target][0] -= (node, target) in urgent
                waits[target][1] -= 1
                heapq.heappush(queue, (number[target], tuple(waits[target]), target))
    return order
