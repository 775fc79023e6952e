"""Many least-squares replicates at once: multipliers × pairwise column products is one matrix product."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from kobwidgets.engine.design.matrix import Design
from kobwidgets.engine.design.variables import steps
from kobwidgets.engine.inference.schemes import Scheme
from kobwidgets.engine.inference.scores import sum_rows
from kobwidgets.engine.models.moments import Moments

# Beyond this width the pairs outnumber what a sparse pass over the rows costs.
MAX_WIDTH = 80
# The products are kept between batches up to this many numbers (400 MB), and else made again for each.
MAX_KEPT = 50_000_000


class Products:
    """For each cell, chunks of keys, each with a function that gives the keys' weighted pairwise products."""

    def __init__(self, design: Design, scheme: Scheme, moments: dict[int, Moments]) -> None:
        self.design, self.moments, width = design, moments, design.builder.width
        family = np.arange(width)
        for places in design.builder.families.values():
            family[places] = places[0]
        # Two categories of one term never meet in a row, so their product is 0.
        self.left, self.right = np.nonzero(np.triu((family[:, None] != family) | np.eye(width, dtype=bool)))
        self.shifts = {cell: design.builder.shift_for(own.mean) for cell, own in moments.items()}
        distinct = {cell: pd.factorize(scheme.keys[design.rows[cell]], sort=True) for cell in moments}
        keep = sum(len(keys) for _, keys in distinct.values()) * len(self.left) <= MAX_KEPT
        self.chunks: dict[int, list[tuple[Any, Callable[[], np.ndarray]]]] = {}
        for cell, (codes, keys) in distinct.items():
            rows = design.rows[cell]
            parts = list(steps(len(rows), max(1, (1 << 19) // len(self.left))))
            if not keep:
                self.chunks[cell] = [(keys[codes[part]], partial(self._of, cell, rows[part])) for part in parts]
                continue
            kept = np.zeros((len(keys), len(self.left)))
            for part in parts:
                local, places = pd.factorize(codes[part])
                products = self._of(cell, rows[part])
                kept[places] += products if len(places) == len(local) else sum_rows(products, local, len(places))
            adjacent = keys[-1] - keys[0] == len(keys) - 1
            self.chunks[cell] = [(slice(keys[0], keys[-1] + 1) if adjacent else keys, partial(np.asarray, kept))]
        self.totals: dict[int, np.ndarray] = {}

    def _of(self, cell: int, rows: np.ndarray) -> np.ndarray:
        z = self.design.builder.dense(rows).T - self.shifts[cell][:, None]
        return ((z * self.design.weights(rows))[self.left] * z[self.right]).T

    def replicate(self, multipliers: Any) -> dict[int, Moments]:
        """Each cell's moments, with a leading axis for the replicates."""
        found = {}
        for cell, chunks in self.chunks.items():
            sums = sum(multipliers[:, keys] @ products() for keys, products in chunks)
            if sparse.issparse(multipliers):
                if cell not in self.totals:
                    self.totals[cell] = sum(products().sum(axis=0) for _, products in chunks)  # type: ignore[assignment]
                total = self.totals[cell]
                # What subtraction leaves of a sum that lost its only rows is rounding.
                sums = np.where(np.abs(sums + total) > 1e-12 * np.abs(total), sums + total, 0)
            square = np.zeros((multipliers.shape[0], *self.moments[cell].comoment.shape))
            square[:, self.left, self.right] = square[:, self.right, self.left] = sums
            found[cell] = Moments.from_gram(square, self.shifts[cell], self.moments[cell].count)
        return found
