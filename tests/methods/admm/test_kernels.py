"""The compiled kernels against plain references."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import isotonic_regression, lsq_linear
from threadpoolctl import threadpool_limits

from skpiano.methods.admm._diagonals import Diagonals, n_threads
from skpiano.methods.admm._diagonals_fast import fused_lasso, markov_mask
from skpiano.methods.admm._operators_fast import FrameTemplates, fidelity_step

SEEDS = st.integers(0, 10**6)


def paths(n_frames, length, min_length):
    """Every state sequence of the paper's Figure 2, with states counted from 0."""
    found = [[state] for state in range(length)]
    for _ in range(n_frames - 1):
        onward = [[*p, p[-1] + 1] for p in found if p[-1] + 1 < length]
        found = onward + [[*p, 0] for p in found if p[-1] == 0 or p[-1] >= min_length - 1]
    return np.array(found)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("binary", [False, True])
@given(
    seed=SEEDS, n_frames=st.integers(1, 7), min_length=st.integers(1, 4), overlap=st.integers(0, 2)
)
def test_markov_projection_against_every_path(dtype, binary, seed, n_frames, min_length, overlap):
    length, rng = 4, np.random.default_rng(seed)
    diagonals = Diagonals.dense(2, length, n_frames)
    tensor = (
        rng.normal(0.4, 1, (2, n_frames, length)) * (rng.random((2, n_frames, length)) < 0.7)
    ).astype(dtype)
    values = tensor[diagonals.spread(diagonals.keys), diagonals.frames, diagonals.ages]
    found = diagonals.project_markov(values, min_length, overlap, binary=binary)
    above = np.arange(length) - paths(n_frames, length, min_length)[..., None]
    bands = (above >= 0) & (above <= overlap)
    best = sum((((bands if binary else bands * v) - v) ** 2).sum(axis=(1, 2)).min() for v in tensor)
    assert found.dtype == dtype
    assert ((found - values) ** 2).sum() == pytest.approx(best, rel=1e-4, abs=1e-6)


@given(SEEDS)
def test_markov_projection_on_a_working_set_is_that_of_the_dense_tensor(seed):
    rng, dense = np.random.default_rng(seed), Diagonals.dense(3, 8, 30)
    sparse, kept = dense.shortened(
        rng.integers(9, size=len(dense.keys)) * (rng.random(len(dense.keys)) < 0.2)
    )
    values = rng.random(len(kept)) * kept
    np.testing.assert_array_equal(
        sparse.project_markov(values[kept], 3, 1), dense.project_markov(values, 3, 1)[kept]
    )


@given(
    seed=SEEDS,
    n=st.integers(2, 12),
    l1=st.floats(0, 1),
    rise=st.floats(0.01, 2),
    fall=st.floats(0.01, 2),
)
def test_fused_lasso_against_its_dual(seed, n, l1, rise, fall):
    rng = np.random.default_rng(seed)
    y, w = rng.normal(0.5, 1, n), rng.uniform(0.1, 3, n)
    operator = np.vstack([np.diff(np.eye(n), axis=0), np.eye(n)])
    bounds = np.r_[[-fall] * (n - 1), [-np.inf] * n], np.r_[[rise] * (n - 1), [l1] * n]
    dual = lsq_linear(operator.T / w[:, None] ** 0.5, y * w**0.5, bounds, "bvls", tol=1e-14).x
    for dtype in (np.float32, np.float64):
        found = fused_lasso(
            y.astype(dtype), w.astype(dtype), np.array([0, 0, n]), l1, rise, fall, 2
        )
        np.testing.assert_allclose(found, y - operator.T @ dual / w, atol=1e-5)


@given(SEEDS)
def test_forbidden_rises_give_isotonic_regression(seed):
    y, w = np.random.default_rng(seed).uniform(0.1, 1, (2, 20))
    expected = isotonic_regression(y, weights=w, increasing=False).x
    np.testing.assert_allclose(fused_lasso(y, w, np.array([0, 20]), 0, np.inf, 0, 1), expected)


@given(SEEDS)
def test_frame_products_against_dense_ones(seed):
    rng = np.random.default_rng(seed)
    templates, (spectra, weights) = rng.random((6, 9), "f4"), rng.random((2, 5, 9), "f4") + 0.1
    rows, frames, gains = rng.integers(6, size=12), rng.integers(4, size=12), rng.random(12, "f4")
    P = np.zeros((5, 9, 12))
    P[frames, :, range(12)] = templates[rows]
    P, floor = P.reshape(45, 12), np.full(9, 0.1, "f4")
    kernel = FrameTemplates(templates, rows, frames, 5, 2)
    ratio, pull = kernel.explain(spectra, floor, gains)
    np.testing.assert_allclose(ratio.ravel(), spectra.ravel() / (0.1 + P @ gains), rtol=1e-5)
    np.testing.assert_allclose(pull, P.T @ ratio.ravel(), rtol=1e-5)
    D, PW = kernel.factorise(weights, 0.2), P.T * weights.ravel()
    np.testing.assert_allclose(D, 0.2 * np.diag(PW @ P), rtol=1e-5)
    found, model = kernel.solve(spectra, gains)
    np.testing.assert_allclose(
        found, np.linalg.solve(PW @ P + np.diag(D), PW @ spectra.ravel() + D * gains), atol=1e-4
    )
    np.testing.assert_allclose(model.ravel(), P @ found, atol=1e-5)


def test_fidelity_step_is_stationary():
    V, W, model, X, U = np.random.default_rng(0).uniform(0.1, 2, (5, 4, 7))
    point = model + U
    fidelity_step(V, np.full(7, 0.05), W, model, X, U, 3.0, 1.0, 2)
    np.testing.assert_allclose(1 - V / (X + 0.05) + 3 * W * (X - point), 0, atol=1e-12)
    np.testing.assert_allclose(U, point - X)


def kernel():
    return FrameTemplates(np.ones((2, 3), "f4"), np.array([0, 1]), np.array([0, 0]), 1, 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: fused_lasso(np.ones(3), np.ones(2), np.array([0, 3]), 0, 1, 1, 1),
            "a weight for each value",
        ),
        (
            lambda: fused_lasso(np.ones(3), np.ones(3), np.array([0, 4]), 0, 1, 1, 1),
            "bounds must rise from 0 to 3",
        ),
        (
            lambda: fused_lasso(np.ones(3), np.ones(3), np.array([0, 5, 3]), 0, 1, 1, 1),
            "bounds must rise from 0 to 3",
        ),
        (
            lambda: markov_mask(
                np.ones(3), np.array([2]), np.array([0, 3]), np.array([0, 1]), 4, 1, 0, 1
            ),
            "runs past the last frame",
        ),
        (
            lambda: markov_mask(
                np.ones(2), np.array([1, 0]), np.array([0, 1, 2]), np.array([0, 2]), 4, 1, 0, 1
            ),
            "in order of their starts",
        ),
        (
            lambda: FrameTemplates(np.ones((2, 3), "f4"), np.array([2]), np.array([0]), 1, 1),
            "out of range",
        ),
        (
            lambda: kernel().explain(np.ones((1, 4), "f4"), np.ones(3, "f4"), np.ones(2, "f4")),
            "Expected 1 frames of 3 bins",
        ),
        (
            lambda: kernel().solve(np.ones((1, 3), "f4"), np.ones(2, "f4")),
            "Call factorise first",
        ),
        (
            lambda: fidelity_step(np.ones((2, 3)), np.ones(2), *np.ones((4, 2, 3)), 1, 1, 1),
            "a floor for each bin",
        ),
    ],
)
def test_wrong_shapes_stop_at_the_border(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_threads_follow_threadpoolctl():
    with threadpool_limits(1, user_api="openmp"):
        assert n_threads() == 1
