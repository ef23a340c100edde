"""The scanner in our compiled kernel, in ONNX Runtime and in torch, on one core.

The scanner is the only part of the network that has a kernel; the judge is a few large matrix
products in NumPy. This needs ``pip install onnx onnxruntime``.
"""

import io
import warnings

import numpy as np
import onnxruntime
import torch
from threadpoolctl import threadpool_limits

import skpiano as sk
from skpiano.methods.harmonic_net import DILATIONS
from skpiano.methods.harmonic_net._inputs import follow_level, step_levels
from skpiano.methods.harmonic_net._layout import STEP
from skpiano.methods.harmonic_net._listener import Listener

from ._data import derived
from ._measure import run_parts, table, timed

# The steps that a runtime is given at once. Each is tried, and the quickest counts. The overlap
# that a runtime would need between its blocks is not charged to it.
LENGTHS = 32, 64, 128, 352
N_REPEATS = 20


def _onnx_runtime(scanner, levels):
    exported = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # the graph is traced for this one length
        torch.onnx.export(scanner, torch.tensor(levels), exported, input_names=["x"], dynamo=False)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(exported.getvalue(), options)
    return lambda: session.run(None, {"x": levels})[0][:, 0]


def _torch(scanner, levels):
    return torch.no_grad()(lambda: scanner(torch.from_numpy(levels))[0][:, 0].numpy())


def scanner():
    pipeline = sk.make_transcriber()
    features = pipeline["features"].transform(derived("real30").data[:1])[0]
    magnitudes = features.values[None, : 1 + max(LENGTHS) * STEP]
    levels = step_levels(magnitudes, follow_level(magnitudes[:, 1:])[0])
    weights = pipeline["model"]._weights()
    module = pipeline["model"].get_module()

    def kernel(_, levels):
        # A running scanner serves one recording, so each repeat needs its own.
        scanners = [Listener(weights, features.spec, DILATIONS).scanner for _ in range(N_REPEATS)]
        return lambda: scanners.pop().push(levels[0], True)[0]

    def milliseconds(prepare, n_steps):
        """The time for a second of audio, after a check that the logits are those of torch."""
        block = np.ascontiguousarray(levels[:, :n_steps])
        seconds, logits = timed(prepare(module.scanner, block), repeat=N_REPEATS)
        np.testing.assert_allclose(logits, _torch(module.scanner, block)(), atol=0.01)
        return 1000 * seconds * features.frame_rate / (n_steps * STEP)

    runtimes = {"our kernel": kernel, "ONNX Runtime": _onnx_runtime, "torch": _torch}
    torch.set_num_threads(1)
    with threadpool_limits(1):
        best = {
            name: min((milliseconds(prepare, n), n) for n in LENGTHS)
            for name, prepare in runtimes.items()
        }
    ours, _ = best["our kernel"]
    rows = ([name, n, f"{ms:.2f}", f"{ms / ours:.2f}"] for name, (ms, n) in best.items())
    table(["The scanner in", "Steps at once", "ms for a second of audio", "Ratio"], rows)


if __name__ == "__main__":
    run_parts(scanner)
