"""The whole network in NumPy, for frames that arrive bit by bit. It needs no torch."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._utils import (
    Tape,
    in_turn,
    iter_blocks,
    join_rows,
    map_in_turns,
    scratch,
    tiles_on_all_cores,
)
from ...containers import N_KEYS
from ._inputs import (
    SILENCE,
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
from ._running_judge import RunningJudge
from ._running_scanner import RunningHindsight, RunningScanner, Weights, empty_keys, part_of

BLOCK = 384  # the number of frames that it is efficient for a thread to process at once
_ROUND = 16  # blocks whose outputs are held in memory at once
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


class _Stretch(NamedTuple):
    """All that the judge reads of some frames. Each array starts at the frame `first`."""

    first: int
    own: range  # the frames whose candidates belong to this stretch
    magnitudes: np.ndarray
    probabilities: np.ndarray
    reference: np.ndarray
    keys: np.ndarray
    whole: np.ndarray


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
        self.unscanned = Tape(np.empty((0, n_bins), np.float32))
        self.magnitudes = Tape(np.empty((0, n_bins), np.float32))
        self.reference = Tape(np.empty(0))
        self.probabilities = Tape(np.empty((N_OUTPUTS, 0, PEDAL + 1), np.float32), axis=1)
        self.keys = Tape(empty_keys(0, width))
        self.whole = Tape(np.empty((2 * width, 0), np.float32), axis=1)
        self.origins = np.empty((0, ENDING.stop), np.float32)  # of the candidates being judged
        self.level = SILENCE
        self.scanned = 0  # the frame before which all have gone to the scanner
        self.proposed = 0  # the frame before which all candidates have been found

    @property
    def judged(self) -> int:
        """The frame before which the verdicts of all candidates have been returned."""
        return self.proposed - sum(REACH_AHEAD)

    def _whole_steps(self, magnitudes: np.ndarray, is_last: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return the frames of the steps that are now complete, and their reference levels.

        The frames begin with the one before those steps.
        """
        self.unscanned.append(magnitudes)
        stop = (self.unscanned.stop + (STEP - 1 if is_last else 0)) // STEP * STEP
        frames, self.scanned = self.unscanned.read(self.scanned - 1, stop)[None], stop
        self.unscanned.forget(stop - 1)
        reference, memory = follow_level(frames[:, 1:], self.level)
        self.level = memory[0, -1] if memory.size else self.level
        return frames, reference

    def _scan(self, magnitudes: np.ndarray, is_last: bool) -> tuple[np.ndarray, _Stretch]:
        """Run the scanner, and return the logits that have become final and the judge's inputs."""
        with in_turn():
            frames, reference = self._whole_steps(magnitudes, is_last)
        logits, states = self.scanner.push(step_levels(frames, reference)[0], is_last)
        probabilities = sigmoid(logits)
        totals = key_totals(probabilities[:, None])[:, 0]
        with in_turn():
            self.magnitudes.append(magnitudes)
            self.reference.append(reference[0])
            self.probabilities.append(probabilities)
            self.keys.append(states.keys)
            self.whole.append(states.whole)
            logits = self.hindsight.push(logits, states.whole, totals, is_last)
            if is_last:  # the last step was filled up with silence
                logits = logits[:, : logits.shape[1] - (-self.magnitudes.stop % STEP)]
            return logits, self._cut_stretch(is_last)

    def _cut_stretch(self, is_last: bool) -> _Stretch:
        """Take the scanner's work on the next frames whose candidates have all their inputs."""
        start, end = self.proposed, self.probabilities.stop
        stop = self.proposed = max(end if is_last else end - HORIZON, start)
        first = max(start - _MARGIN, 0)
        by_frame = self.magnitudes, self.probabilities
        by_step = self.reference, self.keys, self.whole
        stretch = _Stretch(
            first,
            range(start, stop),
            *(tape.read(first, end) for tape in by_frame),
            *(tape.read(first // STEP, end // STEP) for tape in by_step),
        )
        for tape in by_frame:
            tape.forget(stop - _MARGIN)
        for tape in by_step:
            tape.forget((stop - _MARGIN) // STEP)
        return stretch

    def _propose(self, stretch: _Stretch) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Find the candidates in a stretch, and prepare them for the judge.

        Returns their embeddings, a row with the frame and the key of each, and their origins.
        """
        first, own, magnitudes, probabilities, reference, keys, whole = stretch
        found = propose(probabilities[ONSET, None, :, :N_KEYS])
        found = found.select((found.frame >= own.start - first) & (found.frame < own.stop - first))
        opinions = opinions_around(pad_probabilities(probabilities[:, None]), found)
        level = candidate_reference(reference[None], found)
        now, then = found.frame // STEP, np.minimum(found.frame // STEP + 1, whole.shape[1] - 1)
        states = np.hstack([keys[now, :, found.key], keys[then, :, found.key], whole[:, then].T])
        spectra = spectra_around(pad_magnitudes(magnitudes[None]), level, self.judged_bins, found)
        x = self.judge.embed(np.hstack([spectra, opinions, states / 2]), found.key)
        places = np.column_stack([first + found.frame, found.key])
        return x, places, verdict_origins(opinions, level).astype(np.float32)

    def _take(self, magnitudes: np.ndarray, is_last: bool) -> Heard:
        logits, stretch = self._scan(magnitudes, is_last)
        x, places, origins = self._propose(stretch)
        raw, judged = self.judge.push(x, places, np.inf if is_last else stretch.own.stop)
        with in_turn():
            own, self.origins = np.split(np.vstack([self.origins, origins]), [len(raw)])
        return Heard(logits, judged[:, 0], judged[:, 1], raw * verdict_scales() + own)

    def push(self, magnitudes: np.ndarray, is_last: bool = False) -> Heard:
        """Take the next (n_frames, n_bins) magnitudes, and return the outputs that are final."""
        if len(magnitudes) <= BLOCK // 2:
            return self._take(magnitudes, is_last)
        # The blocks are the same on any number of threads. An even number keeps two threads busy.
        blocks = np.array_split(magnitudes, 2 * round(0.25 + len(magnitudes) / (2 * BLOCK)))
        with tiles_on_all_cores():
            parts = map_in_turns(lambda b: self._take(b, is_last and b is blocks[-1]), blocks)
        return Heard.join(parts)

    def hear(self, magnitudes: np.ndarray) -> Heard:
        """Run the network on a whole recording."""
        n_frames = len(magnitudes)
        rounds = (rows for _, rows in iter_blocks(n_frames, _ROUND * BLOCK))
        parts = (self.push(magnitudes[rows], rows.stop == n_frames) for rows in rounds)
        return Heard.gather(parts, n_frames)
