"""Generalised least squares on the stacked cells."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kobwidgets.models.panel import effects as unit_effects
from kobwidgets.models.panel import identify
from kobwidgets.models.panel.effects import Effects
from kobwidgets.models.panel.factorisation import Combination, Factorisation
from kobwidgets.models.panel.mixed import MixedEffects
from kobwidgets.models.panel.stack import Stack
from kobwidgets.models.panel.units import UnitSums
from kobwidgets.spec import Mixed


@dataclass(frozen=True)
class Coefficients:
    """`theta` meets the conventions but for `step`, the move that depends on the regressors' zero points.

    `overall` is the weighted sum of all rows under fixed effects, whose average is set to 0.
    """

    theta: np.ndarray
    rank: int
    factorisation: Factorisation
    pins: identify.Pins
    overall: np.ndarray | None

    @property
    def step(self) -> np.ndarray:
        return self.pins.direction * (self.pins.length @ self.theta)


@dataclass(frozen=True)
class Solution:
    """For each block, there are the weights, the residuals and the predicted effects, before the step."""

    coefficients: Coefficients
    effects: Effects | None
    weights: list[np.ndarray]
    residuals: list[np.ndarray]
    predicted: list[np.ndarray]


class StackedRegression:
    """It is read out as the coefficients of some cells, each at a tick of time."""

    def __init__(self, stack: Stack, readings: Sequence[tuple[int, float]]) -> None:
        self.stack, self.blocks, self.kind = stack, list(stack.blocks.values()), stack.sample.plan.model
        found = [stack.readout(cell, tick) for cell, tick in readings]
        self.readout = np.vstack([matrix for matrix, _ in found])
        self.centres = np.array([centre for _, centre in found])
        self.conventions: list[identify.Convention] | None = None
        model = stack.sample.spec.model
        is_mixed = self.kind.option_class is Mixed
        self.mixed = MixedEffects(stack, model if isinstance(model, Mixed) else Mixed()) if is_mixed else None

    def solve(self, multiplier: np.ndarray | None = None) -> Solution:
        """The first call settles the conventions, and must be for the sample itself."""
        stack, effects = self.stack, None
        stack.read_outcome()
        weights = within = [stack.sample.design.weights(block.rows, multiplier) for block in self.blocks]
        total = stack.cross(weights)
        products = Combination([(1, total)])
        if self.kind.unit_effects == "fixed":
            effects = unit_effects.fixed(stack, weights)
            products = effects.left_of(total, np.ones(stack.unit_count))
        elif self.kind.unit_effects:
            # These take no weights, so a replicate's weight is the number of times that the unit was drawn.
            within, copies = [np.ones(len(w)) for w in weights], stack.by_unit(weights) / stack.lengths
            if self.mixed:
                effects = self.mixed.estimate(total, copies)
                products = effects.left_of(total, copies)
            else:
                effects, products = unit_effects.random(UnitSums.of(stack, within), total, copies)
        found = self.coefficients(products, total, replicate=multiplier is not None)
        to_residual = np.r_[-found.theta, 1]
        residuals = [block.x @ to_residual[block.index] for block in self.blocks]
        if effects is None:
            return Solution(found, None, weights, residuals, [np.zeros(len(r)) for r in residuals])
        predicted = effects.predict(stack, [w * r for w, r in zip(within, residuals, strict=True)])
        return Solution(found, effects, weights, residuals, predicted)

    def coefficients(self, products: Combination, total: np.ndarray, *, replicate: bool) -> Coefficients:
        """From the cross-products after and before the unit effects were taken out."""
        stack, overall = self.stack, None
        factorisation = Factorisation(products, np.diag(total), stack.systems)
        theta, null = factorisation.solve(factorisation.outcome[:-1, None])[:, 0], factorisation.null_space()
        if self.kind.unit_effects == "fixed":
            # As in Stata, the overall constant is the one at which the unit effects average 0.
            overall = total[stack.intercepts].sum(axis=0)
            theta[stack.intercepts] += (overall[-1] - overall[:-1] @ theta) / overall[stack.intercepts].sum()
            null = identify.leaving(null, overall[None, :-1])
        if self.conventions is None:
            self.conventions = identify.choose_conventions(stack, null)
        pins = identify.pinned(stack, null, self.conventions, self.readout, replicate=replicate)
        theta -= pins.steps @ (pins.probes @ theta)
        return Coefficients(theta, stack.size - null.shape[1], factorisation, pins, overall)

    def betas(self, found: Coefficients) -> np.ndarray:
        """The coefficients of the design's columns, with a row for each reading."""
        beta = (self.readout @ (found.theta + found.step)).reshape(self.centres.shape)
        beta[:, 0] += self.stack.level - np.sum(self.centres * beta, axis=1)
        return beta
