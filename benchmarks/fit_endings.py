"""Fit the network that ends notes, and write it to skpiano/decoding/endings.npz.

It learns from the notes that all four frame methods find in generated music.
"""

from itertools import chain

import numpy as np
import torch
from torch.nn import functional

from skpiano.decoding._endings import N_STEPS, STEP, WEIGHTS_FILE, EndingCues
from skpiano.metrics import match_notes

from ._generated import heard_more_music, heard_music
from ._layers import fit_layers
from ._measure import run_parts

HIDDEN_UNITS = 128, 64
N_UPDATES = 40_000


def _examples(decoder, evidence, true):
    """Yield the cues of each step in which a note may end, and whether it does."""
    strikes = decoder.set_params(strike_threshold=0.4).list_strikes(evidence)
    rises, decision = decoder._rises(evidence), decoder.decide(evidence)
    cues = EndingCues(strikes, rises, decision, evidence.frame_rate)
    found = cues.notes
    played, matched = match_notes(true, found)
    ends = np.full(len(found), np.nan)  # a note that was not played teaches nothing
    ends[matched] = true.offset[played]
    # A note that lasts until its limit is only known not to have ended before.
    has_ended = ends < cues.limits - 1.5 * STEP
    last = np.rint((np.where(has_ended, ends, cues.limits - STEP) - found.onset) / STEP).clip(0)
    last[np.isnan(ends)] = -1
    for first in range(0, int(last.max(initial=-1)) + 1, N_STEPS):
        which, steps = np.flatnonzero(last >= first), first + np.arange(N_STEPS)
        counts = steps <= last[which, None]
        is_end = (steps == last[which, None]) & has_ended[which, None]
        yield cues.measure(which, first)[counts], is_end[counts]


def weights():
    heard = chain(heard_music(), heard_more_music())
    parts = [part for one in heard for part in _examples(*one)]
    cues, is_end = map(np.concatenate, zip(*parts, strict=True))
    wanted = torch.tensor(is_end, dtype=torch.float32)

    def loss(outputs, rows):
        return functional.binary_cross_entropy_with_logits(outputs[:, 0], wanted[rows])

    np.savez(WEIGHTS_FILE, *fit_layers(cues, (*HIDDEN_UNITS, 1), loss, N_UPDATES))
    print(f"Wrote {WEIGHTS_FILE}, from {is_end.sum()} endings in {len(cues)} steps.")


if __name__ == "__main__":
    run_parts(weights)
