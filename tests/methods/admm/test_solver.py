import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import kl_div

from skpiano.methods.admm._operators import DenseProblem, ScreenedProblem
from skpiano.methods.admm._screening import rough_gains, screen
from skpiano.methods.admm._solver import Regularisers, solve

SPARSITY, VARIATION = 0.02, 0.05


def planted(n_keys, length, n_bins, n_frames, notes, dtype):
    rng = np.random.default_rng(0)
    patterns = rng.random((n_keys, 1, n_bins)) ** 6 * 0.8 ** np.arange(length)[:, None]
    patterns *= rng.uniform(0.7, 1.3, patterns.shape)
    patterns[:, 0] += 0.2
    floor = np.full(n_bins, 0.01)
    spectra = np.tile(floor, (n_frames, 1))
    for key, start, frames, gain in notes:
        spectra[start : start + frames] += gain * patterns[key, :frames]
    spectra *= rng.lognormal(0, 0.05, spectra.shape)
    return [array.astype(dtype) for array in (spectra, floor, patterns)]


def minimise(problem, gains, monotone=False):
    terms = Regularisers(problem.diagonals, SPARSITY, VARIATION, monotone, False, None, None, 1, 0)
    solution = solve(problem, terms.convex, gains, convex=True, max_iter=5000, tol=1e-5)
    assert solution.converged
    return solution.gains


def cost(problem, gains):
    steps = abs(np.diff(gains))[np.diff(problem.diagonals.ages) == 1]
    divergence = kl_div(problem.spectra, problem.spectra / problem.explain(gains)[0]).sum()
    return divergence + SPARSITY * gains.sum() + VARIATION * steps.sum()


def test_convex_stage_reaches_the_optimum_of_an_independent_solver():
    V, floor, P = planted(2, 3, 8, 5, [(0, 0, 3, 1.0), (1, 2, 2, 0.5)], float)
    index = np.arange(30).reshape(5, 2, 3)  # frame, key, template
    delta = np.eye(30)[index[:-1, :, :-1].ravel()] - np.eye(30)[index[1:, :, 1:].ravel()]

    def objective(x):  # the last 16 unknowns bound the sizes of the steps along the diagonals
        model = floor + x[:30].reshape(5, 6) @ P.reshape(6, 8)
        gradient = ((1 - V / model) @ P.reshape(6, 8).T).ravel() + SPARSITY
        value = kl_div(V, model).sum() + SPARSITY * x[:30].sum() + VARIATION * x[30:].sum()
        return value, np.r_[gradient, [VARIATION] * 16]

    A = np.block([[delta, np.eye(16)], [-delta, np.eye(16)]])
    constraint = {"type": "ineq", "fun": lambda x: A @ x, "jac": lambda x: A}
    options = {"maxiter": 2000, "ftol": 1e-12}
    reference = minimize(
        objective,
        np.full(46, 0.1),
        jac=True,
        method="SLSQP",
        bounds=[(0, None)] * 46,
        constraints=constraint,
        options=options,
    )
    assert reference.success
    problem = DenseProblem(V, floor, P)
    assert cost(problem, minimise(problem, np.zeros(30))) == pytest.approx(reference.fun, rel=1e-3)


def test_screening_comes_within_five_percent_of_the_dense_optimum():
    notes = [(0, 2, 12, 1.0), (1, 5, 6, 0.4), (2, 5, 10, 0.7), (0, 20, 8, 0.5), (3, 24, 12, 1.0)]
    V, floor, P = planted(4, 12, 60, 40, notes, np.float32)
    dense = DenseProblem(V, floor, P)
    best = cost(dense, minimise(dense, np.zeros_like(dense.entry_weights), monotone=True))
    diagonals, gains = screen(V, floor, P, rough_gains(V, floor, P, 3), np.full(40, 0.09, "f4"), 3)
    assert len(gains) < len(dense.entry_weights) / 4
    gains = minimise(ScreenedProblem(V, floor, P, diagonals, gains), gains, monotone=True)
    inside, tensor = diagonals.ages < 12, np.zeros(dense.entries.shape, "f4")
    tensor[diagonals.frames[inside], diagonals.rows(12)[inside]] = gains[inside]
    assert 0.999 < cost(dense, tensor.take(dense.places)) / best < 1.05
