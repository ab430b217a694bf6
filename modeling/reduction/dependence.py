"""Which knowns each variable depends on. A set is a bit mask, which keeps large models cheap."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

from .sorting import Block


class Dependence:
    def __init__(self, knowns: Iterable[str], blocks: Sequence[Block]) -> None:
        self._knowns = list(knowns)
        self._masks = {name: 1 << position for position, name in enumerate(self._knowns)}
        for block in blocks:
            self._masks.update(dict.fromkeys(block.unknowns, self.mask_of(block.symbols)))

    def mask_of(self, names: Iterable[str]) -> int:
        mask = 0
        for name in names:
            mask |= self._masks.get(name, 0)
        return mask

    def names_in(self, mask: int) -> Iterator[str]:
        while mask:
            lowest = mask & -mask
            yield self._knowns[lowest.bit_length() - 1]
            mask ^= lowest

    def through(self, mask: int, causes: Mapping[str, int], among: int) -> int:
        """`mask`, widened by what causes those of its knowns that are `among` the keys of `causes`."""
        followed = 0
        while pending := mask & among & ~followed:
            followed |= pending
            for name in self.names_in(pending):
                mask |= causes[name]
        return mask


class LazySets(Mapping[str, frozenset[str]]):
    """Spells a mask out only when asked, since all of a large network's would take quadratic time."""

    def __init__(self, dependence: Dependence, masks: Mapping[str, int]) -> None:
        self._dependence = dependence
        self._masks = masks
        self._spelled: dict[int, frozenset[str]] = {}

    def __getitem__(self, name: str) -> frozenset[str]:
        mask = self._masks[name]
        if mask not in self._spelled:
            self._spelled[mask] = frozenset(self._dependence.names_in(mask))
        return self._spelled[mask]

    def __iter__(self) -> Iterator[str]:
        return iter(self._masks)

    def __len__(self) -> int:
        return len(self._masks)
