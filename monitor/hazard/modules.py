"""Split a fault tree into modules: parts that share no event with the rest.

Each module is solved alone and then stands as one variable in its parent, which keeps the
diagrams small. Modules are found by the visit times of one depth-first walk (Dutuit and Rauzy).
"""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from monitor.hazard.tree import FaultTree, Logic, inputs_first


class Formula(NamedTuple):
    logic: Logic
    inputs: list[int]
    k: int = 0


class Module(NamedTuple):
    """Nodes are numbers: the tree's events in their order, then gates."""

    root: int
    # Events and the roots of other modules, in the order of the diagram.
    variables: list[int]
    # Each after its inputs; the root is last.
    gates: dict[int, Formula]


Graph = dict[int, Formula]


def split(tree: FaultTree) -> list[Module]:
    """Each module comes after those it uses; the top is last."""
    number = {name: index for index, name in enumerate((*tree.events, *tree.gates))}
    graph = {
        number[name]: Formula(gate.logic, [number[source] for source in gate.inputs], gate.k)
        for name, gate in tree.gates.items()
    }
    top = number[tree.top]
    graph = _merge_like_gates(graph, top)
    _group_private_inputs(graph, top, len(number))
    roots = _module_roots(graph, top)
    return [_module(graph, root, roots) for root in _gates_under(graph, top) if root in roots]


def _gates_under(graph: Graph, top: int) -> Iterable[int]:
    return inputs_first([top], lambda gate: filter(graph.__contains__, graph[gate].inputs))


def _merge_like_gates(graph: Graph, top: int) -> Graph:
    """An AND used only by an AND becomes part of it; so does an OR."""
    uses = Counter(source for formula in graph.values() for source in formula.inputs)
    merged: Graph = {}
    waiting = [top]
    while waiting:
        gate = waiting.pop()
        if gate in merged:
            continue
        formula = graph[gate]
        if formula.logic in (Logic.AND, Logic.OR):
            inputs: dict[int, None] = {}
            pending = formula.inputs[::-1]
            while pending:
                source = pending.pop()
                if source in graph and uses[source] == 1 and graph[source].logic is formula.logic:
                    pending += graph[source].inputs[::-1]
                else:
                    inputs[source] = None
            formula = Formula(formula.logic, list(inputs))
        merged[gate] = formula
        waiting += filter(graph.__contains__, formula.inputs)
    return merged


def _group_private_inputs(graph: Graph, top: int, free: int) -> None:
    """Events and modules that always appear together, under one kind of gate, become a module."""
    roots = _module_roots(graph, top)
    users: dict[int, list[int]] = {}
    for gate, formula in graph.items():
        for source in formula.inputs:
            if source in roots or source not in graph:
                users.setdefault(source, []).append(gate)
    groups: dict[tuple[int, ...], list[int]] = {}
    for source, gates in users.items():
        groups.setdefault(tuple(gates), []).append(source)
    renamed: dict[int, int] = {}
    made: Graph = {}
    for together, members in groups.items():
        logic, *others = {graph[gate].logic for gate in together}
        if len(members) > 1 and not others and logic in (Logic.AND, Logic.OR):
            renamed |= dict.fromkeys(members, free + len(made))
            made[free + len(made)] = Formula(logic, members)
    for gate, formula in graph.items():
        inputs = dict.fromkeys(renamed.get(source, source) for source in formula.inputs)
        graph[gate] = formula._replace(inputs=list(inputs))
    graph |= made


def _module_roots(graph: Graph, top: int) -> set[int]:
    """A gate is a module if all under it is visited only between entering and leaving it."""
    first, last, left = {top: 0}, {top: 0}, {}
    time = 0
    path = [(top, iter(graph[top].inputs))]
    while path:
        for node in path[-1][1]:
            last[node] = time = time + 1
            if first.setdefault(node, time) == time and node in graph:
                path.append((node, iter(graph[node].inputs)))
                break
        else:
            left[path.pop()[0]] = time = time + 1
    roots = set()
    for gate, leaving in left.items():
        inputs = graph[gate].inputs
        earliest = min((first[source] for source in inputs), default=leaving)
        latest = max((last[source] for source in inputs), default=0)
        if earliest > first[gate] and latest < leaving:
            roots.add(gate)
        first[gate], last[gate] = min(first[gate], earliest), max(last[gate], latest)
    return roots


def _module(graph: Graph, root: int, roots: set[int]) -> Module:
    def is_inner(node: int) -> bool:
        return node == root or (node in graph and node not in roots)

    nodes = inputs_first([root], lambda node: graph[node].inputs if is_inner(node) else ())
    gates = {node: graph[node] for node in nodes if is_inner(node)}
    uses = Counter(source for formula in gates.values() for source in formula.inputs)
    size: dict[int, float] = {}
    for gate, formula in gates.items():
        size[gate] = sum(size.get(source, 1.0) for source in formula.inputs)

    # The order of the variables decides a diagram's size. Depth first keeps related events close;
    # taking a gate's own variables before its gates keeps a long chain linear.
    def by_precedence(node: int) -> list[int]:
        inputs = gates[node].inputs if node in gates else []
        return sorted(
            inputs, key=lambda source: (source in gates, -uses[source], size.get(source, 1))
        )

    variables = [node for node in inputs_first([root], by_precedence) if node not in gates]
    return Module(root, variables, gates)
