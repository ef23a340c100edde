"""``skpiano demo``."""

from argparse import Namespace

import numpy as np
from sklearn.model_selection import GridSearchCV

from ..datasets import make_notes, make_pieces
from ..io import write_notes
from ..metrics import transcription_report
from ..model_selection import CalibrationSplit
from ..notation import Notator
from ..presets import make_transcriber
from ._messages import say
from ._outputs import check_outputs, write_plot


def run(args: Namespace) -> int:
    check_outputs([args.output / "demo.wav"], [])
    say("Synthesising 88 single notes and five short pieces.")
    notes, pieces = make_notes(duration=0.6), make_pieces(5, duration=8, random_state=3)
    audio, truth = pieces.data[-1], pieces.target[-1]

    say("Searching LR-NMD's parameters on the first four pieces.")
    grid = {"model__alpha": [0, 0.1], "model__threshold": [0.02, 0.05]}
    search = GridSearchCV(make_transcriber("lrnmd"), grid, cv=CalibrationSplit(2))
    search.fit(*(np.append(notes[field], pieces[field][:-1]) for field in ("data", "target")))
    say(f"Best: {search.best_params_}, frame F {search.best_score_:.3f}")

    audio.write(args.output / "demo.wav")
    truth.write(args.output / "demo-truth.mid")
    for name, model in (("lrnmd", search), ("pretrained", make_transcriber("pretrained"))):
        found = model.predict([audio])[0]
        say(f"\n{name}, on the fifth piece:\n{transcription_report([truth], [found])}")
        write_notes(found, args.output / f"demo-{name}.mid", estimate=True)
        write_plot(args.output / f"demo-{name}.png", found, truth)
    Notator().predict([found])[0].write(args.output / "demo.musicxml")
    say(f"\nThe audio, MIDI files, piano rolls and a sheet are in {args.output}.")
    say("Next, try a recording of your own: skpiano transcribe FILE, or skpiano notate FILE")
    return 0
