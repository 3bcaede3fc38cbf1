import numpy as np
import pytest

from akstudio.surrogates.piecewise import Pieces, PiecewiseKriging


@pytest.mark.parametrize("sign", [1, -1])
def test_leaving_out_shows_pieces_that_cut_through_each_others_calls(sign):
    """Each of two lines fits its half of |x|, but the smallest of them is −|x|."""
    x = np.linspace(-2, 2, 20)[:, None]
    planes, y = np.array([[0.0, 1.0], [0.0, -1.0]]), np.abs(x[:, 0])
    model = PiecewiseKriging(x, y, Pieces(sign, planes, np.ones((2, 2)), 0.0, 1.0))
    assert model.mean(x) == pytest.approx(sign * y, abs=0.02)
    assert model.leave_one_out() == pytest.approx(sign * y, abs=0.02)
