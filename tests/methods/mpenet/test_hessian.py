import numpy as np
import pytest
from scipy.linalg import block_diag

from skpiano.methods.mpenet._hessian_fast import solve_hessians

RNG = np.random.default_rng(0)
ATOMS = RNG.random((3, 8, 10))
GRAM = ATOMS @ ATOMS.transpose(0, 2, 1)
CODES = np.maximum(RNG.normal(size=(7, 3, 8)), 0) * (np.arange(7) > 0)[:, None, None]
WANTED = RNG.normal(size=CODES.shape)


def reference(codes, wanted, block_size, sparsity, gamma, ridge):
    block = np.tile(np.arange(8) // block_size, 3)
    a, together = codes.ravel(), block[:, None] == block
    w = 2 / (gamma**2 + together @ a**2)
    penalty = np.diag(w) - np.outer(w * a, w * a) * together
    hessian = block_diag(*GRAM) + ridge * np.eye(24) + sparsity * penalty
    x = np.zeros(24)
    x[a > 0] = np.linalg.solve(hessian[np.ix_(a > 0, a > 0)], wanted.ravel()[a > 0])
    return x.reshape(3, 8)


@pytest.mark.parametrize("block_size", [1, 4])
@pytest.mark.parametrize(("dtype", "atol"), [("f4", 1e-4), ("f8", 1e-12)])
def test_against_numpy(block_size, dtype, atol):
    terms = block_size, 0.2, 0.7, 0.3
    found = solve_hessians(*(a.astype(dtype) for a in (GRAM, CODES, WANTED)), *terms, 2)
    expected = [reference(*pair, *terms) for pair in zip(CODES, WANTED, strict=True)]
    np.testing.assert_allclose(found, expected, atol=atol)


def test_a_saddle_has_no_derivative():
    ones = np.ones((1, 1, 1))
    assert solve_hessians(0 * ones, 2 * ones, ones, 1, 1, 1, 0, 1).item() == 0


def test_bad_shapes_stop_at_the_border():
    for arguments, message in (
        ((GRAM[:2], CODES, WANTED, 1), "differ in shape"),
        ((GRAM, CODES, WANTED[1:], 1), "differ in shape"),
        ((GRAM, CODES, WANTED, 3), "blocks must tile the atoms"),
        ((GRAM, CODES, WANTED, 0), "sizes must be positive"),
    ):
        with pytest.raises(ValueError, match=message):
            solve_hessians(*arguments, 0.2, 0.7, 0.3, 1)
