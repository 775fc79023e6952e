"""Unit effects: fixed, random or mixed.

Each comes down to a shrinkage matrix Λ for every unit. With E the columns that vary by unit, the predicted effect is
Λ E′W r, and generalised least squares uses X′WX − Σ (X′WE) Λ (E′WX).
"""

import warnings
from dataclasses import dataclass, field

import numpy as np

from kobwidgets.engine.design import variables
from kobwidgets.engine.models.rank import COLLINEAR, independent
from kobwidgets.engine.models.stack import Stack, UnitSums
from kobwidgets.errors import KobError
from kobwidgets.spec import Mixed

# statsmodels needs a mixed model's interacted design whole; this many numbers are 1.6 GB.
MAX_MIXED_ENTRIES = 200_000_000


@dataclass(frozen=True)
class Effects:
    """`columns` has E for each block, `sums` X′WE for each of E's columns, and `shrinkage` is units × q × q."""

    columns: list[np.ndarray]
    sums: list[UnitSums]
    shrinkage: np.ndarray
    statistics: dict[str, float] = field(default_factory=dict)

    def absorbed(self, stack: Stack, copies: np.ndarray) -> np.ndarray:
        """Σ (X′WE) Λ (E′WX), with each unit counted as often as it has copies."""
        if len(self.sums) == 1:
            return stack.between(self.sums[0], copies * self.shrinkage[:, 0, 0])
        sizes, directions = np.linalg.eigh(self.shrinkage)
        found = np.zeros((stack.size + 1,) * 2)
        for j in range(len(self.sums)):
            turned = [
                (blocks[0][0], sum(directions[ids, k, j, None] * sums for k, (ids, sums) in enumerate(blocks)))
                for blocks in zip(*self.sums, strict=True)
            ]
            found += stack.between(turned, copies * np.maximum(sizes[:, j], 0))  # type: ignore[arg-type]
        return found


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


def _residual(products: np.ndarray, total: np.ndarray) -> tuple[float, int]:
    """The sum of squared residuals, and the rank."""
    inverse, null = split_spectrum(products, total)
    return max(products[-1, -1] - products[-1, :-1] @ inverse @ products[:-1, -1], 0), len(inverse) - null.shape[1]


def _intercepts(stack: Stack) -> list[np.ndarray]:
    return [np.ones((len(block.rows), 1)) for block in stack.blocks.values()]


def fixed(stack: Stack, weights: list[np.ndarray]) -> Effects:
    totals = stack.by_unit(weights)
    shrinkage = np.divide(1, totals, out=np.zeros(len(totals)), where=totals > 0)
    return Effects(_intercepts(stack), [stack.unit_sums(weights)], shrinkage[:, None, None])


def random(stack: Stack, total: np.ndarray, copies: np.ndarray) -> Effects:
    """Swamy and Arora's variance components, with ranks for column counts and the harmonic mean panel length."""
    ones = [np.ones(len(block.rows)) for block in stack.blocks.values()]
    sums, lengths = stack.unit_sums(ones), stack.by_unit(ones)
    rows, units = copies @ lengths, copies.sum()
    within, within_rank = _residual(total - stack.between(sums, copies / lengths), total)
    means = stack.between(sums, copies / lengths**2)
    between, between_rank = _residual(means, means)
    if rows - units - within_rank <= 0 or units - between_rank <= 0 or within <= 1e-12 * total[-1, -1]:
        raise KobError(
            f"Random effects need units that are seen repeatedly, with an outcome that varies, and more units than "
            f'coefficients; here {units:,.0f} units have {rows:,.0f} rows. Check unit, or use model="ols".'
        )
    noise = within / (rows - units - within_rank)
    lasting = max(0.0, between / (units - between_rank) - noise * (copies @ (1 / lengths)) / units)
    shrinkage = lasting / (noise + lengths * lasting)
    statistics = {"sigma_u": np.sqrt(lasting), "sigma_e": np.sqrt(noise)}
    return Effects(_intercepts(stack), [sums], shrinkage[:, None, None], statistics)


def shrinkage_of(covariance: np.ndarray, products: np.ndarray) -> np.ndarray:
    """Λ from the random effects' covariance over the residual variance, and each unit's E′E."""
    found = np.linalg.solve(
        np.eye(len(covariance)) + covariance @ products, np.broadcast_to(covariance, products.shape)
    )
    return (found + found.transpose(0, 2, 1)) / 2


def mixed(stack: Stack, total: np.ndarray, copies: np.ndarray, model: Mixed) -> Effects:
    columns = _slope_columns(stack, model)
    count = range(columns[0].shape[1])
    covariance, noise = _variance_components(stack, total, copies, model, np.vstack(columns))
    products = np.array([[stack.by_unit([e[:, j] * e[:, k] for e in columns]) for j in count] for k in count]).T
    sums = [stack.unit_sums([e[:, k] for e in columns]) for k in count]
    return Effects(columns, sums, shrinkage_of(covariance / noise, products), {"sigma_e": np.sqrt(noise)})


def _slope_columns(stack: Stack, model: Mixed) -> list[np.ndarray]:
    problem, columns = stack.problem, _intercepts(stack)
    sample = problem.design.sample
    for name in model.slopes:
        column = problem.plan.roles[f"slope {name}"]
        if problem.clock and column == problem.plan.roles["time"]:
            values = problem.clock.ticks
        else:
            values = variables.measure(sample.frame, column, sample.keep, "The random slope").astype(float)
        if (deviation := values[sample.keep].std()) == 0:
            raise KobError(f"{name} is constant, so it has no slope. Remove it from the random slopes.")
        # Centring changes nothing where the effects may correlate, and helps the search.
        values = (values - values[sample.keep].mean() * (model.covariance == "unstructured")) / deviation
        columns = [np.c_[e, values[block.rows]] for e, block in zip(columns, stack.blocks.values(), strict=True)]
    return columns


def _variance_components(
    stack: Stack, total: np.ndarray, copies: np.ndarray, model: Mixed, effects: np.ndarray
) -> tuple[np.ndarray, float]:
    from statsmodels.regression.mixed_linear_model import MixedLM, MixedLMParams

    if len(effects) * stack.size > MAX_MIXED_ENTRIES:
        raise KobError(
            f"A mixed model of {len(effects):,} rows and {stack.size:,} coefficients is too large. "
            'Use a trend, fewer terms, or model="re", which has no such limit.'
        )
    units = np.concatenate([block.units for block in stack.blocks.values()])
    # A unit that was drawn twice enters as two units.
    repeats = copies[units].round().astype(int)
    rows = np.repeat(np.arange(len(units)), repeats)
    groups = units[rows] * (repeats.max() + 1) + np.arange(len(rows)) - np.repeat(np.cumsum(repeats) - repeats, repeats)
    if len(np.unique(groups)) * effects.shape[1] >= len(rows):
        raise KobError("A mixed model needs more rows for each unit than random effects. Check unit, or drop slopes.")
    design, kept = stack.dense()[rows], independent(total, np.arange(stack.size))
    deviation, free = design[:, -1].std() or 1.0, None
    if model.covariance == "independent":
        free = MixedLMParams.from_components(np.ones(len(kept)), np.eye(effects.shape[1]))
    library = MixedLM(design[:, -1] / deviation, design[:, kept], groups, effects[rows])
    with warnings.catch_warnings():
        # It warns of a variance near 0, which is a valid estimate, and of optimisers that it then replaces.
        warnings.simplefilter("ignore")
        for optimiser, precision in (("bfgs", {"gtol": 1e-7}), ("powell", {"xtol": 1e-8, "ftol": 1e-12})):
            try:
                found = library.fit(reml=model.reml, free=free, method=optimiser, maxiter=500, **precision)
            except (np.linalg.LinAlgError, ValueError):
                continue
            if found.converged and np.isfinite(found.llf) and found.scale > 1e-10:
                covariance = np.asarray(found.cov_re)
                if optimiser == "bfgs" or free is None:
                    return covariance * deviation**2, found.scale * deviation**2
    raise KobError('The mixed model does not converge. Drop some random slopes or terms, or use model="re".')
