import pytest
from scipy.stats import norm

import akstudio

VARIABLES = [{"name": name, "distribution": "gaussian", "mean": 0, "std": 1} for name in "ab"]


def scaled(factor, method, margin="2.2 - b + 0.6 * sin(1.3 * a)"):
    study = {"variables": VARIABLES, "limit_state": {"expression": f"{factor} * ({margin})"}}
    return akstudio.run(study, method=method, seed=1)


@pytest.mark.parametrize("method", ["auto", "akmcs", "complement", "form"])
def test_the_unit_of_g_changes_nothing(method):
    """Powers of two, since any other factor rounds g differently."""
    plain = scaled(1, method)
    for power in (-300, 40):
        other = scaled(f"2.0**{power}", method)
        assert (other.status, other.calls) == ("converged", plain.calls)
        assert other.pf == pytest.approx(plain.pf, rel=0.01)


@pytest.mark.parametrize("method", ["auto", "akmcs", "complement", "form"])
@pytest.mark.parametrize(("factor", "word"), [(1e-200, "too small"), (1e290, "too large")])
def test_a_g_whose_square_is_no_float_gives_no_figure(method, factor, word):
    result = scaled(factor, method)
    assert (result.status, result.pf) == ("failed", None) and word in result.reason


@pytest.mark.parametrize("factor", [1e-200, 1e290])
def test_counting_needs_no_square(factor):
    assert scaled(factor, "mc", "2 - a").pf == pytest.approx(norm.sf(2), rel=0.07)
