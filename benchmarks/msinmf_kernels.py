"""The prox kernel beside NumPy, and the implicit gradient beside unrolled autograd."""

import tracemalloc

import numpy as np
import torch
from torch.profiler import ProfilerActivity, profile

import skpiano as sk
from skpiano.datasets import make_chords, make_notes
from skpiano.methods.mpenet import lorentzian_prox
from skpiano.methods.mpenet._prox_fast import block_prox

from ._measure import run_parts, table, timed

N_ITER = 100


def numpy_prox(values, weight, gamma):
    """Cardano's roots of the cubic for all blocks at once, and of those the cheapest."""
    positive = np.maximum(values, 0)
    u = np.maximum(np.einsum("ijk,ijk->j", positive, positive, dtype=float), 1e-6)
    c, d = (2 * weight + gamma**2) / u, -(gamma**2) / u
    p, q = c - 1 / 3, d + c / 3 - 2 / 27
    discriminant = (q / 2) ** 2 + (p / 3) ** 3
    root = np.sqrt(np.abs(discriminant))
    beta = np.cbrt(root - q / 2) - np.cbrt(root + q / 2) + 1 / 3
    three = discriminant < 0
    angle = np.arctan2(root[three], -q[three] / 2) / 3 + np.array([[0], [2 * np.pi / 3]])
    outer = 2 * np.sqrt(-p[three] / 3) * np.cos(angle) + 1 / 3
    cost = weight * np.log1p(u[three] * outer**2 / gamma**2) + u[three] / 2 * (outer - 1) ** 2
    beta[three] = np.where(cost[0] < cost[1], *outer)
    return positive * beta.astype(values.dtype)[:, None]


def _compare(title, runs):
    (slow, slow_bytes), _ = runs.values()
    rows = (
        [
            name,
            f"{1000 * t:.2f}",
            f"{size / 1e6:.1f}",
            f"{slow / t:.1f}",
            f"{slow_bytes / size:.1f}",
        ]
        for name, (t, size) in runs.items()
    )
    table([title, "ms", "Peak MB", "x as fast", "x less memory"], rows)


def prox():
    values = np.random.default_rng(0).normal(0, 0.2, (2, 128 * 88, 6)).astype(np.float32)
    np.testing.assert_allclose(
        numpy_prox(values, 0.3, 0.55), block_prox(values, 0.3, 0.55), atol=1e-5
    )
    runs = {}
    for name, function in (("NumPy", numpy_prox), ("Cython", block_prox)):
        tracemalloc.start()
        function(values, 0.3, 0.55)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        runs[name] = timed(function, values, 0.3, 0.55, repeat=100)[0], peak
    _compare("Prox of 128 frames", runs)


def unrolled(layer, x):
    """The layer's iterations under autograd. One Newton step from the root carries the gradient."""
    dictionaries, weight, g = layer.split(layer.atoms), layer.sparsity / layer.rho, layer.gamma**2
    shift = (layer.rho + layer.ridge) * torch.eye(len(layer.atoms))
    inverse = torch.linalg.inv(torch.stack([D @ D.T + shift for D in dictionaries]))
    base = (
        torch.stack([p @ D.T for p, D in zip(layer.split(x), dictionaries, strict=True)]) @ inverse
    )
    a = b = torch.zeros_like(base)
    for _ in range(N_ITER):
        point = b + torch.baddbmm(base, a - b, inverse, alpha=layer.rho)
        blocks = point.relu().view(len(base), -1, layer.block_size)
        u = blocks.square().sum(dim=(0, 2))
        beta = (
            lorentzian_prox(blocks, weight, layer.gamma).square().sum(dim=(0, 2))
            / (u.detach() + 1e-30)
        ).sqrt()
        s = 2 * weight + g
        beta = beta - (u * beta**2 * (beta - 1) + s * beta - g) / (u * beta * (3 * beta - 2) + s)
        a = (blocks * beta[:, None]).view(base.shape)
        b = point - a
    return a.transpose(0, 1)


def _peak_bytes(function):
    with profile(activities=[ProfilerActivity.CPU], profile_memory=True) as profiler:
        function()
    events = [e for e in profiler.profiler.kineto_results.events() if e.name() == "[memory]"]
    return np.cumsum([e.nbytes() for e in sorted(events, key=lambda e: e.start_ns())]).max()


def backward():
    notes, chords = make_notes(duration=1), make_chords(16, random_state=0)
    pipeline = sk.make_transcriber("msinmf", model__epoch_size=2000, model__max_epochs=1)
    model = pipeline.fit(notes.data, notes.target)["model"]
    frames = np.vstack([f[16:56:5] for f in pipeline["features"].transform(chords.data)])
    x, layer = torch.tensor(model._prepare(frames)), model.get_module().coder
    layer.max_iter = N_ITER
    outer, runs, gradients = torch.randn(len(x), 2, len(layer.atoms)), {}, []
    for name, forward in (
        ("autograd, unrolled", lambda: unrolled(layer, x)),
        ("implicit", lambda: layer(x)),
    ):
        tries = [timed(torch.autograd.grad, forward(), layer.atoms, outer) for _ in range(5)]
        peak = _peak_bytes(
            lambda forward=forward: torch.autograd.grad(forward(), layer.atoms, outer)
        )
        runs[name] = min(seconds for seconds, _ in tries), peak
        gradients.append(tries[0][1][0].flatten())
    _compare(f"Backward pass of 128 frames, {N_ITER} iterations", runs)
    print(f"\nThe cosine of the two gradients is {torch.cosine_similarity(*gradients, dim=0):.4f}.")


if __name__ == "__main__":
    run_parts(prox, backward)
