"""The coverage simulation takes too long for the suite, so this checks that the calls it makes are accepted."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.coverage import CASES


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_the_truth_of_a_coverage_case_is_its_estimate_in_the_population(case):
    rows = case.run(case.simulate(400, 0)).tidy("overall")
    np.testing.assert_allclose(replace(case, population=400).truth(), rows["estimate"], atol=1e-9)
