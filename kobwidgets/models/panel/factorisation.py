"""Normal equations that may be singular, solved by Cholesky's method with pivoting."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import cho_solve, lapack, solve_triangular

from kobwidgets.models.rank import COLLINEAR
from kobwidgets.sample.variables import steps

BAND = 96


@dataclass(frozen=True)
class Combination:
    """A sum of multiples of large matrices, of which only the parts that are asked for are formed."""

    terms: list[tuple[float, np.ndarray]]

    def __getitem__(self, part: Any) -> np.ndarray:
        (factor, matrix), *others = self.terms
        found = factor * matrix[part]
        for factor, matrix in others:
            found += matrix[part] if factor == 1 else factor * matrix[part]
        return found

    def taken_from(self, total: np.ndarray) -> "Combination":
        return Combination([*((-factor, matrix) for factor, matrix in self.terms), (1, total)])


@dataclass(frozen=True)
class Triangle:
    """`lower` factors the scaled products of the parameters `kept`. `rest` continues it for those `dropped`."""

    kept: np.ndarray
    dropped: np.ndarray
    lower: np.ndarray
    rest: np.ndarray

    def solve(self, values: np.ndarray, *, transposed: bool = False) -> np.ndarray:
        if not len(self.kept):
            return values
        return solve_triangular(self.lower, values, trans=int(transposed), lower=True, check_finite=False)

    def solve_both(self, values: np.ndarray) -> np.ndarray:
        """The inverse of the kept parameters' scaled products, times the columns of `values`."""
        if not len(self.kept):
            return values
        if values.shape[1] < len(self.kept):
            return cho_solve((self.lower, True), values, check_finite=False)
        # For this many columns, substituting a band of rows at a time is quicker: it is all matrix products.
        lower, found = self.lower, np.empty(values.shape)
        bands = [(band, np.tril(lapack.dtrtri(lower[band, band], lower=True)[0])) for band in steps(len(lower), BAND)]
        for band, inverse in bands:
            np.matmul(inverse, values[band] - lower[band, : band.start] @ found[: band.start], out=found[band])
        for band, inverse in reversed(bands):
            np.matmul(inverse.T, found[band] - lower[band.stop :, band].T @ found[band.stop :], out=found[band])
        return found


class Factorisation:
    """Of cross-products whose last row and column are the outcome's.

    A column is dropped if the others leave almost nothing of `squares`, its sum of squares before anything was taken
    out of it. No product ties one of the `systems` of parameters to another, so each is factored by itself.
    """

    def __init__(self, products: Combination, squares: np.ndarray, systems: list[slice]) -> None:
        self.outcome = products[-1]
        self.scale = np.sqrt(np.where(squares[:-1] > 0, squares[:-1], 1))
        self.triangles = []
        for system in systems:
            scaled = products[system, system]
            scaled /= self.scale[system]
            scaled /= self.scale[system, None]
            lower, order, rank, _ = lapack.dpstrf(scaled.T, tol=COLLINEAR, lower=True, overwrite_a=True)
            # LAPACK does not hold the first pivot to the tolerance.
            rank = np.count_nonzero(np.diag(lower)[:rank] ** 2 > COLLINEAR)
            order = order - 1 + system.start
            square = np.asfortranarray(lower[:rank, :rank])
            self.triangles.append(Triangle(order[:rank], order[rank:], square, lower[rank:, :rank].copy()))
        self.rank = sum(len(triangle.kept) for triangle in self.triangles)

    @property
    def residual(self) -> float:
        """The sum of squared residuals."""
        scaled = self.outcome[:-1] / self.scale
        explained = sum(np.square(triangle.solve(scaled[triangle.kept])).sum() for triangle in self.triangles)
        return max(self.outcome[-1] - explained, 0)

    def solve(self, right: np.ndarray) -> np.ndarray:
        """A generalised inverse times the columns of `right`."""
        found = np.zeros(right.shape)
        for triangle in self.triangles:
            scale, mine = self.scale[triangle.kept, None], right[triangle.kept]
            used = np.flatnonzero(mine.any(axis=0))
            if len(used):
                solved = triangle.solve_both(mine[:, used] / scale)
                found[np.ix_(triangle.kept, used)] = solved / scale
        return found

    def null_space(self) -> np.ndarray:
        """An orthonormal basis of the directions in which the parameters are not determined."""
        null, start = np.zeros((len(self.scale), len(self.scale) - self.rank)), 0
        if not null.size:
            return null
        for triangle in self.triangles:
            if len(triangle.dropped):
                columns = start + np.arange(len(triangle.dropped))
                null[np.ix_(triangle.kept, columns)] = -triangle.solve(triangle.rest.T, transposed=True)
                null[triangle.dropped, columns] = 1
                start += len(columns)
        return np.linalg.qr(null / self.scale[:, None])[0]
