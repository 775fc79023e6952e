"""Normal equations of many waves, against NumPy's dense solutions."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from kobwidgets.models.panel.factorisation import BAND, Combination, Factorisation


@settings(max_examples=20, deadline=None, derandomize=True)
@given(width=st.sampled_from([2, BAND, BAND + 1, 2 * BAND + 7]), twins=st.booleans(), many=st.booleans())
def test_a_difference_of_products_is_solved_as_if_it_had_been_formed(width, twins, many):
    random = np.random.default_rng(width)
    z = random.normal(size=(3 * width + 5, width + 1)) * 10.0 ** random.integers(-2, 3, width + 1)
    if twins:
        z[:, 0] = 3 * z[:, -2]
    rest, taken = z[:-3], z[-3:]
    products = Combination([(0.25, 4 * taken.T @ taken)]).taken_from(z.T @ z)
    found = Factorisation(products, np.square(z).sum(axis=0), [slice(0, width)])

    x, outcomes = rest[:, :-1], np.c_[rest[:, -1], random.normal(size=(len(rest), width * many))]
    fitted = x @ np.linalg.lstsq(x, outcomes, rcond=1e-12)[0]
    assert found.rank == width - twins
    np.testing.assert_allclose(x @ found.solve(x.T @ outcomes), fitted, atol=1e-8)
    np.testing.assert_allclose(found.residual, np.square(rest[:, -1] - fitted[:, 0]).sum(), rtol=1e-9)
