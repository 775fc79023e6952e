"""The design summed within units, which is all that unit effects need of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from kobwidgets.core.sums import gram, sum_rows
from kobwidgets.models.panel.factorisation import Combination
from kobwidgets.models.panel.stack import Stack

CHUNK = 2048
# One square of products is kept for each panel length, up to this many numbers in all.
MAX_BY_LENGTH = 2_000_000

#: Takes a function of the panel length, and gives the products of the units' sums with that function as a factor.
ByLength = Callable[[Callable[[np.ndarray], np.ndarray]], Combination]


@dataclass(frozen=True)
class UnitChunk:
    """The sums of a range of units, in the only columns where they can differ from 0."""

    units: slice
    columns: np.ndarray
    sums: np.ndarray

    def products(self, factors: np.ndarray) -> np.ndarray:
        used = np.flatnonzero(mine := factors[self.units])
        if mine.min() < 0 or len(used) == len(mine):
            return gram(self.sums, None if (mine == 1).all() else mine)
        # A bootstrap replicate leaves a third of the units out.
        sums = self.sums.take(used, axis=0)
        sums *= np.sqrt(mine[used])[:, None]
        return gram(sums)


@dataclass(frozen=True)
class UnitSums:
    """S: for each unit, the weighted sum of its rows of the whole design, with the outcome last."""

    stack: Stack
    chunks: list[UnitChunk]

    @classmethod
    def of(cls, stack: Stack, weights: list[np.ndarray]) -> "UnitSums":
        changes = np.diff(stack.memberships) != 0
        if _has_few_lengths(stack):
            changes |= np.diff(stack.lengths) != 0
        runs = np.r_[0, np.flatnonzero(changes) + 1, stack.unit_count]
        edges = np.concatenate([*(np.arange(start, stop, CHUNK) for start, stop in pairwise(runs)), runs[-1:]])
        pieces: list[list[tuple[np.ndarray, np.ndarray, np.ndarray]]] = [[] for _ in edges[1:]]
        for block, w in zip(stack.blocks.values(), weights, strict=True):
            if stack.sample.time_axis is None:
                # A wave has each unit once.
                order = np.argsort(block.units, kind="stable")
                ids, sums = block.units[order], block.x.take(order, axis=0)
                sums *= w[order, None]
            else:
                codes, ids = pd.factorize(block.units, sort=True)
                sums = sum_rows(block.x, codes, len(ids), w)
            cuts = np.searchsorted(ids, edges)
            for at in np.flatnonzero(np.diff(cuts)):
                mine = slice(cuts[at], cuts[at + 1])
                pieces[at].append((ids[mine] - edges[at], block.index, sums[mine]))
        return cls(stack, [_chunk(slice(*ends), own) for ends, own in zip(pairwise(edges), pieces, strict=True)])

    def products(self, factors: np.ndarray) -> np.ndarray:
        """S′FS, with one factor for each unit."""
        return self._products(self.chunks, factors)

    def _products(self, chunks: list[UnitChunk], factors: np.ndarray) -> np.ndarray:
        found = np.zeros((self.stack.size + 1,) * 2)
        for chunk in chunks:
            own, inner = chunk.products(factors), chunk.columns[:-1]
            if inner[-1] - inner[0] >= len(inner):
                found[np.ix_(chunk.columns, chunk.columns)] += own
                continue
            span = slice(inner[0], inner[-1] + 1)
            found[span, span] += own[:-1, :-1]
            found[-1, chunk.columns] += own[-1]
            found[span, -1] = found[-1, span]
        return found

    def by_length(self, copies: np.ndarray) -> ByLength:
        """For factors that depend on a unit's number of rows alone. If those are few, one pass serves all factors."""
        lengths = self.stack.lengths
        if not _has_few_lengths(self.stack):
            return lambda factor: Combination([(1, self.products(copies * factor(lengths)))])
        squares = {
            length: self._products([chunk for chunk in self.chunks if lengths[chunk.units.start] == length], copies)
            for length in self.stack.distinct_lengths
        }
        return lambda factor: Combination([(float(factor(length)), square) for length, square in squares.items()])

    def times(self, right: np.ndarray) -> np.ndarray:
        """S times a matrix."""
        return np.concatenate([chunk.sums @ right[chunk.columns] for chunk in self.chunks])

    def combined(self, left: np.ndarray) -> np.ndarray:
        """A matrix with a column for each unit, times S."""
        found = np.zeros((len(left), self.stack.size + 1))
        for chunk in self.chunks:
            used = np.flatnonzero(left[:, chunk.units].any(axis=1))
            found[np.ix_(used, chunk.columns)] += left[used, chunk.units] @ chunk.sums
        return found

    def dense(self) -> np.ndarray:
        found = np.zeros((self.stack.unit_count, self.stack.size + 1))
        for chunk in self.chunks:
            found[chunk.units, chunk.columns] = chunk.sums
        return found


def mixture(tables: list[UnitSums], shares: np.ndarray) -> UnitSums:
    """For each unit, its own linear combination of several sums of the same stack. `shares` is units × tables."""
    chunks = [
        replace(same[0], sums=sum(shares[chunk.units, at, None] * chunk.sums for at, chunk in enumerate(same)))
        for same in zip(*(table.chunks for table in tables), strict=True)
    ]
    return UnitSums(tables[0].stack, chunks)


def _has_few_lengths(stack: Stack) -> bool:
    count = len(stack.distinct_lengths)
    return count == 1 or count * stack.size**2 <= MAX_BY_LENGTH


def _chunk(units: slice, pieces: list[tuple[np.ndarray, np.ndarray, np.ndarray]]) -> UnitChunk:
    """From each block's units, parameters and sums."""
    columns, count = np.unique(np.concatenate([index for _, index, _ in pieces])), units.stop - units.start
    found = np.zeros((len(columns), count))
    for ids, index, sums in pieces:
        filled = sums
        if len(ids) < count:
            filled = np.zeros((count, len(index)))
            filled[ids] = sums
        found[np.searchsorted(columns, index)] += filled.T
    return UnitChunk(units, columns, np.ascontiguousarray(found.T))
