"""Solves a square system as far as symbols allow: block by block, tearing the loops."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

from ...foundation.errors import InputError
from ..expressions import Expression, Rewriter, substitution
from .algebra import is_zero, line_in, solve_linear
from .diagnosis import equation_list, listed
from .graphs import Matching, ordered_components
from .residuals import Residual

# Tearing a large loop to the last would give a dense Jacobian, and chains along which rounding errors grow.
_MOST_TEARS_BEHIND_A_VARIABLE = 8
_LONGEST_CHAIN = 24


@dataclass(frozen=True)
class Block:
    """Unknowns that are found together, and all the symbols of their equations, with "time()" for time."""

    unknowns: list[str]
    symbols: list[str]


@dataclass
class Solution:
    explicit: dict[str, Expression] = field(default_factory=dict)
    """Each solved unknown, in terms of knowns and of `iterated` alone."""
    iterated: list[str] = field(default_factory=list)
    residuals: list[Residual] = field(default_factory=list)
    loops: list[range] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    close: Rewriter = field(init=False)
    """Puts `explicit` into an expression."""

    def __post_init__(self) -> None:
        self.close = substitution(self.explicit)


def solve(
    residuals: Sequence[Residual],
    unknowns: Collection[str],
    has_good_guess: Callable[[str], bool],
    fallbacks: Mapping[str, Expression] | None = None,
) -> Solution:
    """`fallbacks` are the values of some unknowns, in case their equations turn out to leave them open."""
    residuals = [residual.without_cancelled_terms() for residual in residuals]
    unknown_set = set(unknowns)
    matching = Matching([name for name in residual.symbols if name in unknown_set] for residual in residuals)
    if matching.unmatched():
        surplus = equation_list(residuals[index] for index in sorted(matching.surplus_equations()))
        lacking = listed(matching.undetermined(unknowns))
        raise InputError(f"Nothing determines {lacking}, while these equations repeat each other:{surplus}")
    solution = Solution()
    for group in ordered_components(
        [[matching.equation_of[name] for name in row] for row in matching.incidence]
    ):
        names = [matching.unknown_of[index] for index in group]
        equations = [residuals[index] for index in group]
        solution.blocks.append(Block(names, [name for equation in equations for name in equation.needs]))
        if len(group) == 1:
            _add_block(solution, [], names, equations, fallbacks or {})
        else:
            tearing = _Tearing(equations, names, has_good_guess)
            _add_block(solution, tearing.steps, tearing.torn, tearing.left_over(), fallbacks or {})
    return solution


def _add_block(
    solution: Solution,
    steps: list[tuple[str, Expression]],
    torn: list[str],
    left_over: list[Residual],
    fallbacks: Mapping[str, Expression],
) -> None:
    if len(torn) == 1:
        within: dict[str, Expression] = {}
        expand = substitution(within)
        for name, value in steps:
            within[name] = expand(value)
        residual = expand(left_over[0].expression) if steps else left_over[0].expression
        line = line_in(residual, torn[0])
        if line is not None and not is_zero(line.slope):
            solved = line.root_or(fallbacks[torn[0]]) if torn[0] in fallbacks else line.root
            steps, torn, left_over = [(torn[0], solved), *steps], [], []
    for name, value in steps:
        solution.explicit[name] = solution.close(value)
    if torn:
        solution.loops.append(range(len(solution.iterated), len(solution.iterated) + len(torn)))
        solution.iterated += torn
        solution.residuals += [
            residual.rewritten(solution.close(residual.expression)) for residual in left_over
        ]


class _Tearing:
    """Greedily picks unknowns to iterate on, so that the rest of a loop follows from them one by one."""

    def __init__(
        self, equations: list[Residual], unknowns: list[str], has_good_guess: Callable[[str], bool]
    ) -> None:
        self.steps: list[tuple[str, Expression]] = []
        self.torn: list[str] = []
        self._equations = equations
        self._used: set[int] = set()
        self._uses: dict[str, list[int]] = {name: [] for name in unknowns}
        self._open = [[name for name in equation.symbols if name in self._uses] for equation in equations]
        self._tears_behind: dict[str, frozenset[str]] = {}
        self._depth: dict[str, int] = {}
        for index, names in enumerate(self._open):
            for name in names:
                self._uses[name].append(index)
        self._has_good_guess = has_good_guess
        self._queue = [self._entry(index) for index in range(len(equations))]
        heapq.heapify(self._queue)
        while self._queue:
            entry = heapq.heappop(self._queue)
            if entry == self._entry(entry[-1]):
                self._use(entry[-1])
        for name in unknowns:
            if name not in self._depth:
                self._tear(name)

    def left_over(self) -> list[Residual]:
        return [equation for index, equation in enumerate(self._equations) if index not in self._used]

    def _entry(self, index: int) -> tuple[int, int, int]:
        """First come the equations that need the fewest tears, and of those, the fewest blind guesses."""
        names = self._open[index]
        target = self._target(index)
        return len(names), sum(not self._has_good_guess(name) for name in names if name != target), index

    def _target(self, index: int) -> str | None:
        isolable = [name for name in self._open[index] if name in self._equations[index].isolable]
        return min(
            isolable, key=lambda name: (self._has_good_guess(name), len(self._uses[name])), default=None
        )

    def _use(self, index: int) -> None:
        target = self._target(index)
        if target is None:
            return
        equation = self._equations[index]
        for name in [name for name in self._open[index] if name != target]:
            self._tear(name)
        sources = [name for name in equation.symbols if name in self._depth]
        behind = frozenset().union(*(self._tears_behind[name] for name in sources))
        depth = 1 + max((self._depth[name] for name in sources), default=0)
        value = solve_linear(equation.expression, target)
        if value is None or len(behind) > _MOST_TEARS_BEHIND_A_VARIABLE or depth > _LONGEST_CHAIN:
            self._tear(target)
        else:
            self._used.add(index)
            self.steps.append((target, value))
            self._settle(target, behind, depth)

    def _tear(self, name: str) -> None:
        self.torn.append(name)
        self._settle(name, frozenset([name]), 0)

    def _settle(self, name: str, behind: frozenset[str], depth: int) -> None:
        self._tears_behind[name] = behind
        self._depth[name] = depth
        for index in self._uses[name]:
            self._open[index].remove(name)
            if self._open[index]:
                heapq.heappush(self._queue, self._entry(index))
