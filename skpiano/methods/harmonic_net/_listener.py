"""The whole network in NumPy, for frames that arrive bit by bit. It needs no torch."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._utils import (
    Tape,
    for_each_tile,
    in_background,
    iter_blocks,
    join_rows,
    scratch,
    tiles_on_all_cores,
)
from ...containers import N_KEYS
from ._inputs import (
    SILENCE,
    Candidates,
    candidate_reference,
    follow_level,
    key_totals,
    opinions_around,
    pad_magnitudes,
    pad_probabilities,
    propose,
    spectra_around,
    step_levels,
    verdict_origins,
)
from ._layout import (
    ENDING,
    HORIZON,
    JUDGED_MULTIPLES,
    N_OUTPUTS,
    ONSET,
    PEDAL,
    REACH_AHEAD,
    STEP,
    harmonic_bins,
    verdict_scales,
)
from ._running_judge import TILE, RunningJudge
from ._running_scanner import RunningHindsight, RunningScanner, Weights, empty_keys, part_of

BLOCK = 384  # the number of frames that it is efficient to process at once
_MARGIN = 3 * STEP  # frames before a candidate that its inputs reach back to


class Heard(NamedTuple):
    """The network's outputs for a stretch of frames."""

    logits: np.ndarray  # the scanner's, of shape (N_OUTPUTS, n_frames, 89)
    frame: np.ndarray  # of each candidate, counted from the start of the recording
    key: np.ndarray  # of each candidate
    verdicts: np.ndarray  # the judge's outputs, with a row for each candidate

    @classmethod
    def join(cls, parts: Iterable["Heard"]) -> "Heard":
        logits, *rows = zip(*parts, strict=True)
        return cls(np.concatenate(logits, axis=1), *map(np.concatenate, rows))

    @classmethod
    def gather(cls, parts: Iterable["Heard"], n_frames: int) -> "Heard":
        """Join the parts of a whole recording as they arrive, without holding them all."""
        logits, places = scratch((N_OUTPUTS, n_frames, PEDAL + 1)), []

        def verdicts() -> Iterator[np.ndarray]:
            stop = 0
            for part in parts:
                start, stop = stop, stop + part.logits.shape[1]
                logits[:, start:stop] = part.logits
                places.append((part.frame, part.key))
                yield part.verdicts

        joined = join_rows(verdicts())
        frame, key = map(np.concatenate, zip(*places, strict=True))
        return cls(logits, frame, key, joined)


def sigmoid(logits: np.ndarray) -> np.ndarray:
    """Compute the logistic function. SciPy's ``expit`` takes several times as long."""
    return 1 / (1 + np.exp(-np.maximum(logits, -80)))


class Listener:
    """Runs the network over one recording, which may be given in parts.

    The outputs do not depend on where the recording is cut.
    """

    def __init__(self, weights: Weights, spec: dict[str, Any], dilations: tuple[int, ...]) -> None:
        layout, n_bins = (spec["frequencies"], spec["modalities"]), len(spec["frequencies"])
        scanned = harmonic_bins(*layout)
        self.scanner = RunningScanner(part_of(weights, "scanner."), scanned, n_bins, dilations)
        self.hindsight = RunningHindsight(part_of(weights, "hindsight."))
        self.judge = RunningJudge(part_of(weights, "judge."))
        self.judged_bins = harmonic_bins(*layout, JUDGED_MULTIPLES)
        width = len(weights["scanner.stem_reduce"])
        self.magnitudes = Tape(np.empty((0, n_bins), np.float32))
        self.reference = Tape(np.empty(0))
        self.probabilities = Tape(np.empty((N_OUTPUTS, 0, PEDAL + 1), np.float32), axis=1)
        self.keys = Tape(empty_keys(0, width))
        self.whole = Tape(np.empty((2 * width, 0), np.float32), axis=1)
        self.origins = np.empty((0, ENDING.stop), np.float32)  # of the candidates being judged
        self.level = SILENCE
        self.proposed = 0  # the frame before which all candidates have been found

    @property
    def judged(self) -> int:
        """The frame before which the verdicts of all candidates have been returned."""
        return self.proposed - sum(REACH_AHEAD)

    def _scan(self, is_last: bool) -> np.ndarray:
        """Run the scanner on the new frames, and return the logits that have become final."""
        start = self.reference.stop * STEP
        stop = (self.magnitudes.stop + (STEP - 1 if is_last else 0)) // STEP * STEP
        frames = self.magnitudes.read(start - 1, stop)[None]
        reference, memory = follow_level(frames[:, 1:], self.level)
        self.reference.append(reference[0])
        self.level = memory[0, -1] if memory.size else self.level
        logits, states = self.scanner.push(step_levels(frames, reference)[0], is_last)
        probabilities = sigmoid(logits)
        self.probabilities.append(probabilities)
        self.keys.append(states.keys)
        self.whole.append(states.whole)
        totals = key_totals(probabilities[:, None])[:, 0]
        return self.hindsight.push(logits, states.whole, totals, is_last)

    def _propose(self, is_last: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Find the new candidates whose inputs are complete, and prepare them for the judge.

        Returns their embeddings, a row with the frame and the key of each, and their origins.
        """
        start, end = self.proposed, self.probabilities.stop
        stop = self.proposed = max(end if is_last else end - HORIZON, start)
        first = max(start - _MARGIN, 0)
        probabilities = self.probabilities.read(first, end)[:, None]
        magnitudes = pad_magnitudes(self.magnitudes.read(first, end)[None])
        steps = first // STEP, end // STEP
        reference = self.reference.read(*steps)[None]
        keys, whole = self.keys.read(*steps), self.whole.read(*steps)
        found = propose(probabilities[ONSET, ..., :N_KEYS])
        found = found.select((found.frame >= start - first) & (found.frame < stop - first))
        probabilities = pad_probabilities(probabilities)
        x = np.empty((len(found.key), self.judge.width), np.float32)
        origins = np.empty((len(found.key), ENDING.stop), np.float32)

        def work(tile: slice) -> None:
            some: Candidates = found.select(tile)
            opinions = opinions_around(probabilities, some)
            level = candidate_reference(reference, some)
            now, then = some.frame // STEP, np.minimum(some.frame // STEP + 1, whole.shape[1] - 1)
            states = np.hstack([keys[now, :, some.key], keys[then, :, some.key], whole[:, then].T])
            spectra = spectra_around(magnitudes, level, self.judged_bins, some)
            x[tile] = self.judge.embed(np.hstack([spectra, opinions, states / 2]), some.key)
            origins[tile] = verdict_origins(opinions, level)

        for_each_tile(work, len(found.key), TILE)
        for tape in self.magnitudes, self.probabilities:
            tape.forget(stop - _MARGIN)
        for tape in self.reference, self.keys, self.whole:
            tape.forget((stop - _MARGIN) // STEP)
        return x, np.column_stack([first + found.frame, found.key]), origins

    def _take(self, magnitudes: np.ndarray, is_last: bool) -> Callable[[], Heard]:
        """Run the scanner on the next frames, and return a function that runs the judge on them.

        That function touches nothing of the scanner's, which may go on with further frames.
        """
        self.magnitudes.append(magnitudes)
        logits = self._scan(is_last)
        x, places, origins = self._propose(is_last)
        if is_last:  # the last step was filled up with silence
            logits = logits[:, : logits.shape[1] - (-self.magnitudes.stop % STEP)]
        known = np.inf if is_last else self.proposed

        def judge() -> Heard:
            raw, judged = self.judge.push(x, places, known)
            own, self.origins = np.split(np.vstack([self.origins, origins]), [len(raw)])
            return Heard(logits, judged[:, 0], judged[:, 1], raw * verdict_scales() + own)

        return judge

    def hear(self, magnitudes: np.ndarray) -> Heard:
        """Run the network on a whole recording, one block at a time."""

        def parts() -> Iterator[Heard]:
            # Another thread judges each block while the next one is scanned.
            verdict = None
            for _, rows in iter_blocks(len(magnitudes), BLOCK):
                judge = self._take(magnitudes[rows], rows.stop == len(magnitudes))
                if verdict:
                    yield verdict()
                verdict = judge if rows.stop == len(magnitudes) else in_background(judge)
            assert verdict
            yield verdict()

        with tiles_on_all_cores():
            return Heard.gather(parts(), len(magnitudes))

    def push(self, magnitudes: np.ndarray, is_last: bool = False) -> Heard:
        """Take the next (n_frames, n_bins) magnitudes, and return the outputs that are final."""
        with tiles_on_all_cores():
            return self._take(magnitudes, is_last)()
