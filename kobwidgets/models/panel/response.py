"""The influence of rows and of whole units on what is read off a stacked regression."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from kobwidgets.core.sums import sum_rows
from kobwidgets.inference.sandwich import Influence
from kobwidgets.inference.scores import IndirectScores, Scores
from kobwidgets.models.panel.effects import Effects
from kobwidgets.models.panel.factorisation import Triangle
from kobwidgets.models.panel.regression import Solution
from kobwidgets.models.panel.stack import Stack
from kobwidgets.models.panel.units import UnitSums
from kobwidgets.spec import rules


@dataclass(frozen=True)
class SystemBread:
    """A bread that is never formed: it solves one system for the scores, and reads the parameters off the solution.

    The scores are those of the triangle's kept equations, and last that of the overall level. Most parameters depend
    on a few of the solution's entries, through `narrow`. Those that are `wide` take the first rows of `right`. Its
    other rows and the last score are spread over all parameters by `left`.
    """

    triangle: Triangle
    narrow: Any
    wide: np.ndarray
    left: np.ndarray
    right: np.ndarray

    def __matmul__(self, scores: np.ndarray) -> np.ndarray:
        solved = np.ascontiguousarray(self.triangle.solve_both(scores[:-1]))
        found, combined = self.narrow @ solved, self.right @ solved
        found[self.wide] = combined[: len(self.wide)]
        moved = np.flatnonzero(self.left.any(axis=1))
        found[moved] += self.left[moved] @ np.vstack([combined[len(self.wide) :], scores[-1]])
        return found


class Response:
    """How the rows move some `parameters` of a Fit, whose derivatives in the regression's are the rows of `slopes`.

    The conventions add `shifts` times `probes` to those derivatives. `level` has the parameters' derivatives in the
    equation that makes fixed effects average 0.
    """

    def __init__(self, stack: Stack, solution: Solution, parameters: np.ndarray, slopes: np.ndarray) -> None:
        self.stack, self.solution, self.parameters, self.slopes = stack, solution, parameters, slopes
        self.blocks, found = list(stack.blocks.values()), solution.coefficients
        self.shifts, self.probes = -(slopes @ found.pins.steps), found.pins.probes
        self.level, self.step = np.zeros(len(parameters)), found.step
        if found.overall is not None:
            constant = np.isin(np.arange(stack.size), stack.intercepts) / found.overall[stack.intercepts].sum()
            level = slopes @ constant + self.shifts @ (self.probes @ constant)
            self.shifts, self.probes = np.c_[self.shifts, -level], np.vstack([self.probes, found.overall[:-1]])
            # Stata's error of the constant is conditional on the sampled units' effects, and the joint one is not.
            if rules.vcov_of(stack.sample.spec) != "robust":
                self.level = level

    @cached_property
    def bread(self) -> np.ndarray:
        """The regression's equations × the parameters."""
        return self.solution.coefficients.factorisation.solve((self.slopes + self.shifts @ self.probes).T)

    def _level_scores(self, at: int) -> np.ndarray:
        block, solution = self.blocks[at], self.solution
        return solution.weights[at] * (solution.residuals[at] - block.x[:, :-1] @ self.step[block.index[:-1]])

    def of_block(self, at: int, indirect: IndirectScores | None) -> Scores:
        """A block's scores in the normal equations and, for fixed effects, in the one that makes them average 0."""
        block, solution = self.blocks[at], self.solution
        x, w, r = block.x[:, :-1], solution.weights[at], solution.residuals[at]
        scores, bread = x * (w * (r - solution.predicted[at]))[:, None], self.bread[block.index[:-1]]
        if self.level.any():
            x, scores = np.c_[x, np.ones(len(x))], np.c_[scores, self._level_scores(at)]
            bread = np.vstack([bread, self.level])
        if indirect:
            scores += indirect(block.rows, x * w[:, None])
        moved = np.flatnonzero(bread.any(axis=0))
        return Scores(block.rows, scores, self.parameters[moved], bread[:, moved].T)

    def of_units(self) -> Iterator[Influence]:
        """The scores of all blocks, summed within units, for each system. With many waves, that spares the bread."""
        stack, solution, factorisation = self.stack, self.solution, self.solution.coefficients.factorisation
        pieces = zip(solution.weights, solution.residuals, solution.predicted, strict=True)
        sums = UnitSums.of(stack, [w * (r - u) for w, r, u in pieces])
        level = stack.by_unit([self._level_scores(at) for at in range(len(self.blocks))])
        rows = np.zeros(stack.unit_count, np.intp)
        for block in self.blocks:
            rows[block.units] = block.rows
        for system, triangle in zip(stack.systems, factorisation.triangles, strict=True):
            chunks = [chunk for chunk in sums.chunks if system.start <= chunk.columns[0] < system.stop]
            units = slice(chunks[0].units.start, chunks[-1].units.stop)
            kept, scale = triangle.kept, factorisation.scale[triangle.kept]
            scores = np.empty((units.stop - units.start, len(kept) + 1))
            for chunk in chunks:
                places = np.searchsorted(chunk.columns, kept)
                mine = scores[chunk.units.start - units.start : chunk.units.stop - units.start, :-1]
                np.multiply(chunk.sums.take(places, axis=1), (chunk.columns[places] == kept) / scale, out=mine)
            scores[:, -1] = level[units]
            parameters, bread = self._system_bread(system, triangle, scale)
            totals = stack.sample.sampling.totals(rows[units], scores)
            yield Influence(parameters, bread, np.zeros(scores.shape[1], bool), totals)

    def _system_bread(self, system: slice, triangle: Triangle, scale: np.ndarray) -> tuple[np.ndarray, Any]:
        """The parameters that a system's scores move, and their bread."""
        left, moves = np.c_[self.shifts, self.level], self.slopes[:, system] != 0
        reach = moves.sum(axis=1, dtype=np.int32)
        moved = np.flatnonzero((reach > 0) | left.any(axis=1))
        is_wide, moves = reach[moved] > 32, moves[moved].take(triangle.kept - system.start, axis=1)
        moves[is_wide] = False
        rows, columns = np.divmod(np.flatnonzero(moves), len(scale))
        slopes = self.slopes[moved[rows], triangle.kept[columns]] / scale[columns]
        narrow = sparse.csr_array((slopes, (rows, columns)), moves.shape)
        right = np.vstack([self.slopes[moved[is_wide]], self.probes]).take(triangle.kept, axis=1) / scale
        bread = SystemBread(triangle, narrow, np.flatnonzero(is_wide), left[moved], right)
        return self.parameters[moved], bread

    def through_effects(
        self, effects: Effects, indirect: IndirectScores, exposures: np.ndarray, means: np.ndarray
    ) -> Scores:
        """An estimated outcome moves its unit's predicted effect, and so the equations of all that unit's waves.

        The scores are what the effects take out of each equation, followed by the mean effects, which are the
        parameters `means`. `exposures` is random columns × those means × units.
        """
        count = self.stack.unit_count
        totals = np.stack([sums.dense()[:, :-1] for sums in effects.sums], axis=1)
        slopes = np.concatenate([effects.shrinkage @ totals, exposures.transpose(2, 0, 1)], axis=-1)
        values, rows = np.zeros((count, slopes.shape[-1])), np.zeros(count, np.intp)
        for block, w, columns in zip(self.blocks, self.solution.weights, effects.columns, strict=True):
            by_row = np.einsum("ik,ikj->ij", columns * w[:, None], slopes[block.units])
            values += sum_rows(np.asarray(indirect(block.rows, by_row)), block.units, count)
            rows[block.units] = block.rows
        bread = np.c_[-self.bread.T, self.parameters[:, None] == means]
        return Scores(rows, values, self.parameters, bread, by_unit=True)
