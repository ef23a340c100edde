import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skpiano.methods.mpenet._prox_fast import block_prox

GRID = np.unique(
    np.r_[np.linspace(0, 1, 20001), np.geomspace(1e-20, 1, 4000), 1 - np.geomspace(1e-12, 1, 2000)]
)


def cost(beta, u, weight, gamma):
    return weight * np.log1p(u * beta**2 / gamma**2) + u / 2 * (beta - 1) ** 2


def n_roots(u, weight, gamma):
    return np.isreal(np.roots([u, -u, 2 * weight + gamma**2, -(gamma**2)])).sum()


def assert_minimal(u, weight, gamma):
    beta = block_prox(np.full((1, 1, 1), u**0.5), weight, gamma).item() / u**0.5
    assert cost(beta, u, weight, gamma) <= cost(GRID, u, weight, gamma).min() * (1 + 1e-9)


@settings(max_examples=300)
@given(*[st.floats(-4, 4)] * 3)
def test_against_brute_force(a, b, c):
    assert_minimal(10**a, 10**b, 10 ** (c / 2))


def test_one_root_three_roots_and_the_double_roots_between():
    sizes = np.linspace(1, 200, 400)
    counts = np.array([n_roots(u, 1, 0.1) for u in sizes])
    assert set(counts) == {1, 3}
    for u in sizes:
        assert_minimal(u, 1, 0.1)
    for i in np.flatnonzero(np.diff(counts)):
        low, high = sizes[i : i + 2]
        for _ in range(50):
            middle = (low + high) / 2
            low, high = (middle, high) if n_roots(middle, 1, 0.1) == counts[i] else (low, middle)
            assert_minimal(middle, 1, 0.1)


def test_triple_root():
    assert block_prox(np.ones((1, 1, 1)), 4 / 27, 27**-0.5).item() == pytest.approx(1 / 3, abs=1e-4)


@pytest.mark.parametrize(("dtype", "extreme"), [(np.float32, 1e30), (np.float64, 1e200)])
def test_zero_negative_and_extreme_blocks(dtype, extreme):
    values = np.array([0, -1, 1 / extreme**0.5, extreme], dtype).reshape(1, 4, 1)
    found = block_prox(values, 1.5, 1.0)
    assert found.dtype == dtype
    np.testing.assert_allclose(found.ravel(), [0, 0, 0.25 / extreme**0.5, extreme], rtol=1e-6)


def test_a_block_spans_the_modalities():
    values = np.random.default_rng(0).normal(size=(2, 5, 3))
    norms = np.linalg.norm(np.maximum(values, 0), axis=(0, 2), keepdims=True)
    expected = np.maximum(values, 0) * block_prox(norms, 0.7, 0.5) / norms
    np.testing.assert_allclose(block_prox(values, 0.7, 0.5), expected)
    np.testing.assert_allclose(block_prox(values.astype("f4"), 0.7, 0.5), expected, rtol=1e-5)


def test_bad_arguments_stop_at_the_border():
    with pytest.raises(ValueError, match="weight must not be negative"):
        block_prox(np.ones((1, 1, 1)), -1, 1)
    with pytest.raises(ValueError, match="gamma must be from"):
        block_prox(np.ones((1, 1, 1)), 1, 0)
    with pytest.raises(TypeError, match="No matching signature"):  # a matrix has no modalities
        block_prox(np.ones((1, 1)), 1, 1)


@pytest.mark.parametrize("weight", [0.01, 1.0, 30.0])
def test_many_blocks_in_float32_agree_with_float64(weight):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(2, 1000, 6)) * 10 ** rng.uniform(-3, 2, (1000, 1))
    found = block_prox(values.astype("f4"), weight, 0.55)
    alone = [block_prox(values[:, [j]].copy(), weight, 0.55)[:, 0] for j in range(1000)]
    np.testing.assert_allclose(found, np.stack(alone, axis=1), rtol=1e-5)
