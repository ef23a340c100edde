import numpy as np
import pytest

from skpiano._utils import between_knots


@pytest.mark.parametrize("n_knots", [1, 2, 7])
def test_each_curve_is_interpolated_as_by_numpy_up_to_its_last_knot(n_knots):
    curves = np.random.default_rng(0).random((3, n_knots), np.float32)
    places = np.linspace(0, n_knots - 1, 20)
    found = between_knots(curves, places)
    assert found.dtype == np.float32
    expected = [np.interp(places, np.arange(n_knots), curve) for curve in curves]
    np.testing.assert_allclose(found, expected, atol=1e-6)
