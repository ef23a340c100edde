"""``skpiano fit``."""

from argparse import Namespace

import numpy as np
from joblib import parallel_config

from ..datasets import load_training_folder
from ..io import AUDIO_SUFFIXES, NOTES_SUFFIXES
from ..persistence import save
from ._messages import say
from ._outputs import check_outputs
from ._settings import model_to_fit


def run(args: Namespace) -> int:
    if args.output.suffix.lower() in {*AUDIO_SUFFIXES, *NOTES_SUFFIXES}:
        raise ValueError(f"{args.output} is named as audio or notes. Try piano.skpiano.")
    check_outputs([args.output], [])
    model = model_to_fit(args)
    sets = [load_training_folder(folder) for folder in args.folders]
    X, y = (np.concatenate([part[field] for part in sets]) for field in ("data", "target"))
    n_singles = sum(len(notes) == 1 for notes in y)
    say(f"Fitting {args.method} on {n_singles} single notes and {len(y) - n_singles} pieces.")
    with parallel_config(n_jobs=args.jobs or 1):
        save(model.fit(X, y), args.output)
    say(f"Wrote {args.output}.")
    return 0
