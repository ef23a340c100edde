"""Write a small model file of the current format for each estimator, with what it predicts.

Run it once for each new format version, from the tests folder:
``python -m persistence.make_fixtures``. Files of released versions never change.
"""

import json
import warnings
from pathlib import Path

import numpy as np
from helpers import small_pipelines

import skpiano as sk
from skpiano.datasets import make_pieces
from skpiano.persistence._archive import FORMAT_VERSION

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    folder = Path(__file__).parent / f"version{FORMAT_VERSION}"
    folder.mkdir()
    pieces = make_pieces(4, duration=2, random_state=1)
    samples = (pieces.data[0].samples * 2**15).astype(np.int16)
    np.savez_compressed(folder / "input.npz", samples=samples)
    expected = {}
    for name, model in small_pipelines().items():
        sk.save(model.fit(pieces.data, pieces.target), folder / f"{name}.skpiano")
        found = model.predict([(samples, 16000)])[0]
        is_notes = isinstance(found, sk.Notes)
        expected[name] = (found.to_frame().to_numpy().round(4) if is_notes else found).tolist()
    lines = [f"{json.dumps(name)}: {json.dumps(rows)}" for name, rows in expected.items()]
    (folder / "expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
