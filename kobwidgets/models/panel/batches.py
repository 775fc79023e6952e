"""Many replicates of fixed or random effects at once.

A replicate that draws whole units leaves each unit's sums as they are, and only counts the unit more or less often.
So the rows are summed within units once, and the cells' products for a whole batch are one matrix product.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from kobwidgets.core.cells import STAR
from kobwidgets.core.progress import checkpoint
from kobwidgets.errors import KobError
from kobwidgets.inference.resample import Unestimable
from kobwidgets.inference.schemes import Scheme
from kobwidgets.models.fit import Fit
from kobwidgets.models.panel import effects as unit_effects
from kobwidgets.models.panel.model import PanelModel
from kobwidgets.models.panel.regression import Coefficients, Solution, StackedRegression
from kobwidgets.models.panel.stack import CellBlock
from kobwidgets.sample.variables import steps

# A batch's arrays, and the products of one run of rows, hold about this many numbers each.
BATCH, RUN = 4_000_000, 100_000


def unit_keys(model: PanelModel, scheme: Scheme) -> np.ndarray | None:
    """Each unit's key in the scheme, or None if the model's replicates must be refitted from the rows."""
    if not model.own.kind.unit_effects or model.own.mixed:
        return None
    keys = np.zeros(model.stack.unit_count, np.intp)
    for block in model.own.blocks:
        keys[block.units] = scheme.keys[block.rows]
    is_whole = all(np.array_equal(keys[block.units], scheme.keys[block.rows]) for block in model.own.blocks)
    return keys if is_whole and keys.min() >= 0 else None


def in_batches(
    model: PanelModel,
    keys: np.ndarray,
    vector: Callable[[Fit], np.ndarray],
    scheme: Scheme,
    store: Callable[[range, np.ndarray], None],
) -> None:
    """Store all replicates. `vector` takes a batch of fits to a row of parameters for each."""
    each = max(len(keys), scheme.width, sum(len(block.index) ** 2 for block in model.own.blocks))
    step = int(np.clip(BATCH // each, 1, 128))
    for start in range(0, scheme.count, step):
        batch = range(start, min(start + step, scheme.count))
        drawn = scheme.draw(batch)
        copies = (drawn.toarray() + 1 if scheme.sparse else drawn).T[keys].astype(float, order="C")
        with np.errstate(invalid="ignore", divide="ignore"):
            store(batch, vector(_fit(model, copies)))


def _fit(model: PanelModel, copies: np.ndarray) -> Fit:
    """`copies` is units × replicates. A replicate that fails has NaN among its estimates."""
    count, y, effects = copies.shape[1], model.y, model.solution.effects
    assert effects is not None
    fit = model.blank(count)
    fit.beta[..., :STAR, :y] = np.nan
    to_residual, shrinkage = np.zeros((count, model.stack.size + 1)), np.zeros(copies.shape[::-1])
    for at, found, shrunk in _solved(model.own, model.solution, copies):
        fit.beta[at, :, :STAR, :y] = model.own.betas(found).reshape(-1, STAR, y)
        to_residual[at], shrinkage[at] = np.r_[-found.theta - found.step, 1], shrunk
    if model.reference and model.tied:
        fit.beta[..., STAR, :y] = np.nan
        for at, found, _ in _solved(model.reference, model.tied, copies):
            fit.beta[at, :, STAR, :y] = model.reference.betas(found)
    counted_effects = effects.sums[0].times(to_residual.T) * shrinkage.T * copies
    for (time, side), window in zip(model.places, model.windows, strict=True):
        block, weights = model.stack.blocks[window.cell], model.design.weights(window.rows, means=True)
        units, z = block.units[window.within], block.z[window.within]
        mine, shifted = copies.take(units, axis=0), z - z[0]
        weighted = shifted * weights[:, None]
        size, rows = weights @ mine, ((weights > 0) @ (mine > 0).astype(np.float32))[:, None]
        mean, square = np.split(mine.T @ np.c_[weighted, weighted * shifted] / size[:, None], 2, axis=1)
        spread = np.where((square - mean**2 > 1e-13 * square) & (rows > 1), (square - mean**2) * rows / (rows - 1), 0)
        fit.x[:, time, side, : y + 1], fit.spread[:, time, side, : y + 1] = mean + z[0], spread
        fit.x[:, time, side, -1], fit.size[:, time, side] = weights @ counted_effects.take(units, axis=0) / size, size
    return fit


def _solved(
    regression: StackedRegression, solution: Solution, copies: np.ndarray
) -> Iterator[tuple[int, Coefficients, np.ndarray]]:
    """The number, the coefficients and the units' shrinkage of each replicate that can be estimated."""
    blocks, size, effects = regression.blocks, regression.stack.size + 1, solution.effects
    assert effects is not None
    squares = np.hstack([_squares(block, w, copies) for block, w in zip(blocks, solution.weights, strict=True)])
    places = np.concatenate([(block.index[:, None] * size + block.index).ravel() for block in blocks])
    for at, counts in enumerate(np.ascontiguousarray(copies.T)):
        checkpoint()
        total = np.bincount(places, squares[at], size**2).reshape(size, size)
        with suppress(Unestimable, KobError):
            if regression.kind.unit_effects == "random":
                own, products = unit_effects.random(effects.sums[0], total, counts)
            else:
                own, products = effects, effects.left_of(total, counts)
            yield at, regression.coefficients(products, total, replicate=True), own.shrinkage[:, 0, 0]


def _squares(block: CellBlock, weights: np.ndarray, copies: np.ndarray) -> np.ndarray:
    """A block's X′WX, flat, with a row for each replicate."""
    width = len(block.index)
    left, right = np.triu_indices(width)
    sums = np.zeros((len(left), copies.shape[1]))
    for run in steps(len(weights), max(RUN // len(left), 64)):
        x = np.ascontiguousarray(block.x[run].T)
        sums += ((x * weights[run])[left] * x[right]) @ copies.take(block.units[run], axis=0)
    found = np.zeros((width, width, copies.shape[1]))
    found[left, right] = found[right, left] = sums
    return found.reshape(width**2, -1).T
