import numpy as np
import pytest

import akstudio

VARIABLES = [{"name": name, "distribution": "gaussian", "mean": 0, "std": 1} for name in "ab"]
STUDY = {"variables": VARIABLES, "limit_state": {"expression": "8 - 3 * a - 4 * b"}}


@pytest.mark.parametrize("method", ["mc", "subset"])
@pytest.mark.parametrize("function", [None, lambda a, b: 8 - 3 * a - 4 * b])
def test_a_method_that_counts_says_why_it_fails(method, function):
    [point] = akstudio.run(STUDY, function, method=method, seed=1, tolerance=0.2).design_points
    assert point["beta"] == pytest.approx(1.6, abs=0.01)
    assert list(point["alpha"].values()) == pytest.approx([-0.6, -0.8], abs=0.01)


def test_nothing_is_said_where_no_model_follows_the_calls():
    def speckled(a, b):
        return np.sin(1e4 * a) + np.sin(1e4 * b) + 1.8

    result = akstudio.run(STUDY, speckled, method="mc", seed=1, tolerance=0.2)
    assert result.status == "converged" and not result.design_points
