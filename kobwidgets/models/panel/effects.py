"""Unit effects: fixed, random or mixed.

Each comes down to a shrinkage matrix Λ for every unit. With E the columns that vary by unit, the predicted effect is
Λ E′W r, and generalised least squares uses X′WX − Σ (X′WE) Λ (E′WX).
"""

from dataclasses import dataclass, field
from functools import reduce
from operator import add

import numpy as np

from kobwidgets.errors import KobError
from kobwidgets.messages import say
from kobwidgets.models.panel.factorisation import Combination, Factorisation
from kobwidgets.models.panel.stack import Stack
from kobwidgets.models.panel.units import UnitSums, mixture
from kobwidgets.models.rank import COLLINEAR

USE_RANDOM_EFFECTS = {"Use random intercepts, taken to be unrelated to the terms": {"model": "re"}}


@dataclass(frozen=True)
class Effects:
    """`columns` has E for each block, `sums` X′WE for each of E's columns, and `shrinkage` is units × q × q."""

    columns: list[np.ndarray]
    sums: list[UnitSums]
    shrinkage: np.ndarray
    statistics: dict[str, float] = field(default_factory=dict)

    def absorbed(self, copies: np.ndarray) -> np.ndarray:
        """Σ (X′WE) Λ (E′WX), with each unit counted as often as it has copies."""
        if len(self.sums) == 1:
            return self.sums[0].products(copies * self.shrinkage[:, 0, 0])
        sizes, directions = np.linalg.eigh(self.shrinkage)
        turned = (mixture(self.sums, directions[:, :, j]) for j in range(len(self.sums)))
        return reduce(add, (sums.products(copies * np.maximum(sizes[:, j], 0)) for j, sums in enumerate(turned)))

    def left_of(self, total: np.ndarray, copies: np.ndarray) -> Combination:
        """The cross-products that the effects leave of X′WX."""
        return Combination([(1, self.absorbed(copies))]).taken_from(total)

    def predict(self, stack: Stack, weighted_residuals: list[np.ndarray]) -> list[np.ndarray]:
        """Each row's predicted effect, block by block."""
        products = [e * r[:, None] for e, r in zip(self.columns, weighted_residuals, strict=True)]
        totals = [stack.by_unit([block[:, k] for block in products]) for k in range(len(self.sums))]
        best = np.einsum("ijk,ki->ij", self.shrinkage, totals)
        return [(e * best[b.units]).sum(axis=1) for e, b in zip(self.columns, stack.blocks.values(), strict=True)]


def split_spectrum(
    products: np.ndarray, total: np.ndarray, tolerance: float = COLLINEAR
) -> tuple[np.ndarray, np.ndarray]:
    """A generalised inverse of the regressors' `products`, and their null space.

    Directions count as null against `total`, the products before anything was taken out of them.
    """
    scale = np.sqrt(np.maximum(np.diag(total)[:-1], 0))
    scale = np.where(scale > 0, scale, 1)
    sizes, directions = np.linalg.eigh(products[:-1, :-1] / np.outer(scale, scale))
    real = sizes > tolerance
    directions = directions / scale[:, None]
    null = np.linalg.qr(directions[:, ~real])[0]
    return directions[:, real] / sizes[real] @ directions[:, real].T, null


def intercepts(stack: Stack) -> list[np.ndarray]:
    return [np.broadcast_to(1.0, (len(block.rows), 1)) for block in stack.blocks.values()]


def fixed(stack: Stack, weights: list[np.ndarray]) -> Effects:
    totals = stack.by_unit(weights)
    shrinkage = np.divide(1, totals, out=np.zeros(len(totals)), where=totals > 0)
    return Effects(intercepts(stack), [UnitSums.of(stack, weights)], shrinkage[:, None, None])


def _residual(products: Combination, squares: np.ndarray, stack: Stack) -> tuple[float, int]:
    """The sum of squared residuals, and the rank."""
    found = Factorisation(products, squares, stack.systems)
    return found.residual, found.rank


def random(sums: UnitSums, total: np.ndarray, copies: np.ndarray) -> tuple[Effects, Combination]:
    """The effects, and the cross-products that they leave of `total`.

    The variance components are Swamy and Arora's, with ranks for column counts and the harmonic mean panel length.
    """
    stack, lengths, products = sums.stack, sums.stack.lengths, sums.by_length(copies)
    rows, units = copies @ lengths, copies.sum()
    within, within_rank = _residual(products(lambda length: 1 / length).taken_from(total), np.diag(total), stack)
    between, between_rank = _residual(products(lambda length: 1 / length**2), np.diag(total) * units / rows, stack)
    if rows - units - within_rank <= 0 or units - between_rank <= 0 or within <= 1e-12 * total[-1, -1]:
        raise KobError(
            "Random effects need units that are seen repeatedly, with an outcome that varies, and more units than "
            f"coefficients; here {units:,.0f} units have {rows:,.0f} rows.",
            {"Use least squares, without unit effects": {"model": "ols"}},
            advice=say("Check {@unit}, or use {@model='ols'}."),
        )
    noise = within / (rows - units - within_rank)
    lasting = max(0.0, between / (units - between_rank) - noise * (copies @ (1 / lengths)) / units)
    shrinkage = lasting / (noise + lengths * lasting)
    statistics = {"sigma_u": np.sqrt(lasting), "sigma_e": np.sqrt(noise)}
    left = products(lambda length: lasting / (noise + length * lasting)).taken_from(total)
    return Effects(intercepts(stack), [sums], shrinkage[:, None, None], statistics), left


def shrinkage_of(covariance: np.ndarray, products: np.ndarray) -> np.ndarray:
    """Λ from the random effects' covariance over the residual variance, and each unit's E′E."""
    found = np.linalg.solve(
        np.eye(len(covariance)) + covariance @ products, np.broadcast_to(covariance, products.shape)
    )
    return (found + found.transpose(0, 2, 1)) / 2
