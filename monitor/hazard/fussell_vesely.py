"""Exact Fussell-Vesely importance: the chance, given the top event, that a minimal cut set
holding a given event has occurred.

Each event needs a diagram of its own, for the union of its cut sets, so this can cost far more
than the top probability. Across modules the chance is a product, one factor for each module.
"""

from collections.abc import Iterator

from monitor.hazard.cut_sets import CutSets
from monitor.hazard.diagram import FALSE, TRUE, Builder, Diagram
from monitor.hazard.limits import Limits
from monitor.hazard.solver import Solution, Solver


def fussell_vesely(
    solver: Solver, cut_sets: CutSets, solution: Solution, limits: Limits
) -> Iterator[tuple[str, float]]:
    """For a coherent tree whose top can occur. Leading events come first, in case of a limit."""
    owner = {v: (m, level) for m in solver.modules for level, v in enumerate(m.variables)}
    number = {name: index for index, name in enumerate(solver.tree.events)}
    unions: dict[int, _Unions] = {}
    # The chance that the rest of some cut set through a variable has occurred.
    rest = {solver.modules[-1].root: 1.0}
    for name in solution.ranking():
        chain = [number[name]]
        while chain[-1] not in rest:
            chain.append(owner[chain[-1]][0].root)
        for variable in reversed(chain[:-1]):
            module, level = owner[variable]
            if module.root not in unions:
                chances = [solution.variables[v] for v in module.variables]
                unions[module.root] = _Unions(cut_sets.families[module.root], chances, limits)
            rest[variable] = rest[module.root] * unions[module.root].rest_of(level)
        yield name, min(rest[number[name]] * solution.events[name] / solution.probability, 1.0)


class _Unions:
    def __init__(self, family: Diagram, chances: list[float], limits: Limits) -> None:
        self._nodes, self._root = family
        self._chances = chances
        self._limits = limits
        branches = self._nodes[2:]
        self._each_alone = len(branches) == len(chances) and all(b[2] == TRUE for b in branches)
        self._builder = Builder(limits)
        self._probabilities = [0.0, 1.0]
        self._visits = 0
        # For each node of the family, the function "one of its sets has occurred".
        self._any = [FALSE, TRUE]
        for level, low, high in branches:
            self._any.append(self._join(level, self._any[low], self._any[high]))

    def rest_of(self, variable: int) -> float:
        """The chance that all else in some set that holds this variable has occurred."""
        if self._each_alone:
            return 1.0
        # A visit takes time but no memory, so it weighs less than a node.
        self._visits += len(self._nodes)
        self._limits.check(max(self._builder.size(), self._visits // 20))
        holding = [FALSE, FALSE]
        for level, low, high in self._nodes[2:]:
            if level < variable:
                holding.append(self._join(level, holding[low], holding[high]))
            else:
                holding.append(self._any[high] if level == variable else FALSE)
        known = self._probabilities
        for level, low, high in self._builder.nodes[len(known) :]:
            chance = self._chances[level]
            known.append((1 - chance) * known[low] + chance * known[high])
        return known[holding[self._root]]

    def _join(self, level: int, without: int, with_it: int) -> int:
        return self._builder.branch(level, without, self._builder.either(without, with_it))
