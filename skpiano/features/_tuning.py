"""Measuring the tuning of the piano from the partials of a recording, and following it over time.

A tuning is in semitones above A = 440 Hz. Each partial is taken as a unit vector in the complex
plane, whose angle is its distance from the nearest key, with a full turn for a semitone. The angle
of a sum of such vectors, called a vote, is then the tuning. High partials are left out, because the
stiffness of the strings makes them sharp.

Only music may vote. So steady tones are left out too. The recording is then cut into stretches in
which the votes agree, and a stretch counts only if it plays several keys.
"""

import warnings
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from ..containers import hz_to_pitch
from ._partials import LOWEST_PARTIAL, PARTIAL_STEP, TREBLE, Partials

_SAME_TUNING = 0.06  # semitones by which estimates for one piano differ from piece to piece
_STEADY_TUNING = 0.13  # semitones by which the passages of one piece differ from their mean
_LARGEST_DRIFT = 0.33  # semitones from one stretch to the next; a larger step starts another take
_FAR = 0.25  # semitones; a warning tells if the tuning moves further than this
# The cutting chooses among these tunings, and these drifts in semitones per second.
_TUNINGS = np.exp(-2j * np.pi * np.arange(24) / 24)
_DRIFTS = np.append(0, np.outer([0.3, 0.7, 1.5, 2.7, 4, 5.5, 8, 11, 15], [0.01, -0.01]))
# Votes are counted in frames: a frame whose partials all agree has a vote of length 1.
_CUT_COST = 2.5  # the votes that a cut must gain
_DRIFT_COSTS = np.where(_DRIFTS, 3.0, 0).repeat(len(_TUNINGS))  # and those that a drift must gain
_AGREEING_SHARE = 0.3  # of its frames, the least that the vote of a stretch amounts to
_FEW_KEYS_VOTES = 1.5, 16  # the range to which that share is clipped for a note or a chord
_LEAST_LOW_SHARE = 0.1  # of a note's or a chord's magnitude, which must lie below the treble
_REMEMBERED = 400  # frames with a vote that a stream keeps, which is about a minute of music
_GROWTH, _MOST_NEW_ROWS = 0.2, 30  # a stream measures a stretch again after it grows this much
_PAUSE = 1.0  # seconds without music after which a stream expects another take
_HEDGE = 0.25  # semitones by which a transcriber's bins can be off at little cost


class _Music(NamedTuple):
    """What a stretch must have to count as music: the length of its vote, and pitch classes."""

    votes: float
    n_keys: int
    repeats: int = 2  # the frames in which a pitch class must be the strongest


_SURELY_MUSIC = _Music(10, 4)
_BRIEF_MUSIC = _Music(5, 4, 1)  # for a recording that has no stretch of the kind above
_LIKELY_MUSIC = _Music(2.5, 3, 1)  # for what a stream has just heard, as it cannot wait for more

_VOTE = np.dtype(
    [
        ("frame", int),
        ("vote", complex),
        ("pitch", float),  # of the strongest partial
        ("cut", int),  # the row at which the last stretch starts, if the recording ends here
        ("drift", float),  # of that stretch
    ]
)


class Stretch(NamedTuple):
    """A part of a recording with one tuning, from `start` to `stop` seconds."""

    start: float
    stop: float
    tuning: float
    weight: float = 0.0  # the length of its vote
    drifted: float = 0.0  # the semitones by which its take has moved since it began
    is_music: bool = False  # whether several keys showed its tuning, so that no fitted one counts


def vote_to_tuning(vote: complex) -> float:
    """Convert a vote, or a sum of votes, to semitones above A = 440 Hz, from -0.5 to 0.5."""
    return float(np.angle(vote) / (2 * np.pi))


def _nearest(semitones: float) -> float:
    """Take whole semitones off, to leave from -0.5 to 0.5."""
    return semitones - round(semitones)


def _turns(frequency: np.ndarray) -> np.ndarray:
    return np.exp(2j * np.pi * hz_to_pitch(frequency))


def _frame_votes(partials: Partials) -> np.ndarray:
    """Compute the vote of each frame that has one. All frames weigh the same, however loud."""
    frame, frequency, magnitude = (column[~partials.is_steady] for column in partials[:3])
    votes = (frequency > LOWEST_PARTIAL) & (frequency < TREBLE)
    frame = frame - (first := frame[0] if len(frame) else 0)
    totals = np.bincount(frame, magnitude)
    frame, frequency, magnitude = frame[votes], frequency[votes], magnitude[votes]
    starts = np.flatnonzero(np.diff(frame, prepend=-1))
    rows = np.zeros(len(starts), _VOTE)
    rows["frame"] = first + frame[starts]
    rows["vote"] = np.add.reduceat(_turns(frequency) * magnitude, starts) / totals[frame[starts]]
    rows["pitch"] = hz_to_pitch(frequency[np.lexsort((-magnitude, frame))[starts]])
    return rows


def _measure(rows: np.ndarray, least: _Music) -> list[Stretch]:
    """Measure the tuning of a stretch, which is listed in small steps if it drifts.

    The list is empty if the stretch is not music.
    """
    time = rows["frame"] * PARTIAL_STEP
    drifted = rows["drift"][-1] * (time - time[0])
    vote = rows["vote"] @ np.exp(-2j * np.pi * drifted)
    if abs(vote) < max(least.votes, _AGREEING_SHARE * len(rows)):
        return []
    tuning = vote_to_tuning(vote) + drifted
    pitch = rows["pitch"] - tuning
    keys = np.rint(pitch)[abs(pitch - np.rint(pitch)) < _STEADY_TUNING]
    if np.count_nonzero(np.bincount(keys.astype(int) % 12) >= least.repeats) < least.n_keys:
        return []
    edges = np.flatnonzero(np.diff(abs(drifted) // _SAME_TUNING, prepend=-1, append=-1)).tolist()
    return [
        Stretch(time[a], time[b - 1], tuning[a:b].mean(), abs(vote) * (b - a) / len(rows))
        for a, b in pairwise(edges)
    ]


def _unwrap(stretches: list[Stretch], before: Stretch | None) -> list[list[Stretch]]:
    """Sort stretches into takes, and count the whole semitones by which each take has drifted.

    Partials show a tuning only up to whole semitones. A take starts within a quarter tone of 440
    Hz, and goes on for as long as its steps are small. They may be larger once it has drifted.
    `before` is the stretch before the first, and the first take in the result continues it.
    """
    takes: list[list[Stretch]] = [[]]
    for stretch in stretches:
        own = stretch._replace(tuning=_nearest(stretch.tuning))
        step = _nearest(own.tuning - before.tuning) if before else np.inf
        if before and abs(step) < _largest_step(before, step):
            own = own._replace(tuning=before.tuning + step, drifted=before.drifted + step)
        else:
            takes.append([])
        takes[-1].append(before := own)
    return takes


def _largest_step(before: Stretch, step: float) -> float:
    if abs(before.drifted) > _STEADY_TUNING:
        return _LARGEST_DRIFT
    return _FAR if abs(before.tuning + step) < 0.5 else _STEADY_TUNING


def _mean(stretches: list[Stretch]) -> Stretch:
    weight = sum(stretch.weight for stretch in stretches)
    tuning = sum(stretch.tuning * stretch.weight for stretch in stretches) / weight
    return Stretch(stretches[0].start, stretches[-1].stop, tuning, weight, stretches[-1].drifted)


def _join_alike(take: list[Stretch], steady: float) -> list[Stretch]:
    """Join the neighbours whose tunings are alike, or all if they are within `steady`."""
    if not take:
        return []
    whole = _mean(take)
    if max(abs(stretch.tuning - whole.tuning) for stretch in take) < steady:
        return [whole]
    joined = take[:1]
    for stretch in take[1:]:
        if abs(stretch.tuning - joined[-1].tuning) < _SAME_TUNING:
            joined[-1] = _mean([joined[-1], stretch])
        else:
            joined.append(stretch)
    return joined


class _Cutter:
    """Cut the frames into stretches, so that the votes within each agree as well as they can.

    This is the Viterbi algorithm, with a state for each pair of a tuning and a drift.
    """

    def __init__(self, steady: float) -> None:
        self.steady = steady  # a take that stays this near to its mean gets one tuning
        self.rows = np.empty(0, _VOTE)
        self.scores = -_DRIFT_COSTS  # of the best cutting that ends in each state
        self.starts = np.zeros(len(self.scores), int)  # the row at which its last stretch starts
        self.before: Stretch | None = None  # the last music among the rows that are forgotten

    def add(self, partials: Partials) -> None:
        new, scores, starts = _frame_votes(partials), self.scores, self.starts
        turned = np.exp(-2j * np.pi * PARTIAL_STEP * np.outer(new["frame"], _DRIFTS))
        turned *= new["vote"][:, None]
        best, cuts, states = scores.argmax(), [], []
        for row, votes in enumerate(turned[:, :, None], start=len(self.rows)):
            after_cut = scores[best] - _CUT_COST - _DRIFT_COSTS
            starts[scores < after_cut] = row
            np.maximum(scores, after_cut, out=scores)
            scores += (votes * _TUNINGS).real.ravel()
            states.append(best := scores.argmax())
            cuts.append(starts[best])
        new["cut"], new["drift"] = cuts, _DRIFTS[np.array(states, int) // len(_TUNINGS)]
        self.rows = np.concatenate([self.rows, new])

    def music(self, n_rows: int, least: _Music, least_at_end: _Music) -> list[Stretch]:
        """List the stretches that are music, in a recording that ends after `n_rows`."""
        found: list[list[Stretch]] = []
        stop = n_rows
        while stop:
            start = max(self.rows["cut"][stop - 1], 0)
            found.append(_measure(self.rows[start:stop], least if found else least_at_end))
            stop = start
        music = []
        for i, take in enumerate(_unwrap([*chain(*found[::-1])], self.before)):
            joined = _join_alike(take, self.steady)
            whole = round(joined[0].tuning) if i else 0
            music += [stretch._replace(tuning=stretch.tuning - whole) for stretch in joined]
        return music

    def forget(self, n_rows: int, music: list[Stretch]) -> None:
        time = self.rows["frame"][n_rows] * PARTIAL_STEP
        self.before = next((own for own in music[::-1] if own.start <= time), self.before)
        self.rows = self.rows[n_rows:]
        self.rows["cut"] -= n_rows
        self.starts -= n_rows


def _by_magnitude(partials: Partials, stretch: Stretch) -> float:
    """Measure the tuning of a stretch again, so that its clearest partials count most.

    That is more precise, but anything loud can sway it.
    """
    time = partials.frame * PARTIAL_STEP
    own = (time >= stretch.start) & (time <= stretch.stop) & (partials.frequency < TREBLE)
    vote = _turns(partials.frequency[own]) @ partials.magnitude[own]
    return stretch.tuning + _nearest(vote_to_tuning(vote) - stretch.tuning)


def _few_keys(partials: Partials, vote: complex) -> Stretch | None:
    """Measure the tuning of a recording that holds only a note or a chord.

    Nothing tells these from a beep or a thump. So its frames must agree, its loud partials must
    agree with them, and they must be more than faint sounds beside music that stays in the treble.
    """
    changing = partials.select(~partials.is_steady)
    needed = np.clip(_AGREEING_SHARE * len(np.unique(changing.frame)), *_FEW_KEYS_VOTES)
    low = changing.magnitude[changing.frequency < TREBLE].sum()
    if abs(vote) < needed or low < _LEAST_LOW_SHARE * changing.magnitude.sum():
        return None
    whole = Stretch(0, np.inf, vote_to_tuning(vote), abs(vote))
    return whole if abs(_by_magnitude(changing, whole) - whole.tuning) < _STEADY_TUNING else None


def _fill(music: list[Stretch]) -> list[Stretch]:
    """Extend the stretches to the middle of the gaps between them, and to both ends."""
    edges = [0.0, *((a.stop + b.start) / 2 for a, b in pairwise(music)), np.inf]
    return [
        stretch._replace(start=start, stop=stop)
        for stretch, (start, stop) in zip(music, pairwise(edges), strict=True)
    ]


def _warn_if_far(stretches: list[Stretch], name: str) -> bool:
    """Warn if the tunings lie far apart, and tell whether they do."""
    ends = min(stretches, key=lambda own: own.tuning), max(stretches, key=lambda own: own.tuning)
    if ends[1].tuning - ends[0].tuning <= _FAR:
        return False
    a, b = (f"{100 * own.tuning:+.0f} cents at {own.start:.0f} s" for own in sorted(ends))
    warnings.warn(
        f"The tuning of {name} moves from {a} to {b}, counted from A = 440 Hz. It is followed, "
        "but check the keys: a sudden change is taken to end within 50 cents of 440 Hz.",
        stacklevel=3,
    )
    return True


def follow_tuning(
    partials: Partials, fitted: float | None = None, name: str | None = None
) -> list[Stretch]:
    """Cut a whole recording into stretches of one tuning. There is usually only one.

    Music has its own tuning. A recording without any gets the `fitted` one, with a weight of 0. If
    none was fitted, that of a note or a chord is measured, and otherwise it is 0. With the
    recording's `name`, a warning tells if the tuning moves far.
    """
    cutter = _Cutter(_STEADY_TUNING)
    cutter.add(partials)
    music = cutter.music(len(cutter.rows), _SURELY_MUSIC, _SURELY_MUSIC)
    if (is_music := bool(music)) and name is not None:
        _warn_if_far(music, name)
    if not music:
        brief = cutter.music(len(cutter.rows), _BRIEF_MUSIC, _BRIEF_MUSIC)
        is_music = bool(brief)
        if not brief and fitted is None and (own := _few_keys(partials, cutter.rows["vote"].sum())):
            brief = [own]
        if not brief:
            return [Stretch(0, np.inf, fitted or 0.0)]
        music = [max(brief, key=lambda stretch: stretch.weight)]
    stretches = []
    for stretch in _fill(music):
        finer = _by_magnitude(partials, stretch)
        tuning = finer if abs(finer - stretch.tuning) <= _SAME_TUNING else stretch.tuning
        tuning = _nearest(tuning) if len(music) == 1 else tuning
        stretches.append(stretch._replace(tuning=tuning, is_music=is_music))
    return stretches


def prefer(stretches: list[Stretch], fitted: float) -> list[Stretch]:
    """Give the fitted tuning to each stretch that is near it."""
    return [
        own._replace(tuning=fitted if abs(own.tuning - fitted) <= _SAME_TUNING else own.tuning)
        for own in stretches
    ]


def tuning_vote(partials: Partials) -> Stretch:
    """Find the stretch that votes for a whole recording. Its weight is 0 if it has no tuning."""
    return max(follow_tuning(partials), key=lambda stretch: stretch.weight)


def count_votes(votes: list[Stretch]) -> float:
    """Find the tuning of several recordings, each of which counts the same if it has one."""
    return vote_to_tuning(sum(np.exp(2j * np.pi * own.tuning) for own in votes if own.weight))


class RunningTuning:
    """Follow the tuning of a stream, from the partials that have arrived so far.

    `expected` is the tuning before any music.
    """

    def __init__(self, expected: float) -> None:
        self.expected = expected
        self.cutter = _Cutter(_SAME_TUNING)  # it would lag behind a drift with a wider range
        self.music: list[Stretch] = []
        self.is_settled = False  # whether the latest music has kept to one tuning for a while
        self.measured = 0, 0  # the first and the last row of the newest stretch, when last measured
        self.extremes: list[Stretch] | None = []  # the lowest and highest; None after the warning

    def add(self, partials: Partials) -> None:
        self.cutter.add(partials)

    def check(self, n_rows: int | None = None) -> list[Stretch]:
        """List what is surely music, and warn once if its tuning has moved far."""
        n_rows = len(self.cutter.rows) if n_rows is None else n_rows
        music = self.cutter.music(n_rows, _SURELY_MUSIC, _SURELY_MUSIC)
        if self.extremes is not None and (seen := self.extremes + music):
            seen.sort(key=lambda stretch: stretch.tuning)
            self.extremes = None if _warn_if_far(seen, "the recording") else [seen[0], seen[-1]]
        return music

    def _update(self, n_frames: int) -> np.ndarray:
        """Return the votes of the first `n_frames`, and measure them if much can have changed."""
        n_rows = int(np.searchsorted(self.cutter.rows["frame"], n_frames))
        if n_rows > 2 * _REMEMBERED:
            self.cutter.forget(n_rows - _REMEMBERED, self.check(n_rows))
            n_rows, self.measured = _REMEMBERED, (-1, 0)
        cut = max(self.cutter.rows["cut"][n_rows - 1], 0) if n_rows else 0
        first, last = self.measured
        if cut != first or n_rows - last > min(_GROWTH * (last - first), _MOST_NEW_ROWS):
            self.music = self.cutter.music(n_rows, _SURELY_MUSIC, _LIKELY_MUSIC)
            self.measured = cut, n_rows
        return self.cutter.rows[:n_rows]

    def at(self, time: float, n_frames: int) -> float:
        """Choose the tuning at `time` seconds, from the first `n_frames` frames of partials."""
        rows = self._update(n_frames)
        for stretch, following in pairwise(self.music):
            if time < (stretch.stop + following.start) / 2:
                return stretch.tuning
        if (last := self.music[-1] if self.music else self.cutter.before) is None:
            return self.expected
        recent = rows["vote"][np.searchsorted(rows["frame"], (time - _PAUSE) / PARTIAL_STEP) :]
        agrees = (recent.sum() * np.exp(-2j * np.pi * last.tuning)).real > 0
        self.is_settled = bool(agrees and last.weight > _SURELY_MUSIC.votes)
        if agrees or abs(last.tuning) > 0.5:
            return last.tuning
        # Another take may start. In between, the first notes of either get the right keys.
        return last.tuning - min(max(last.tuning - self.expected, -_HEDGE), _HEDGE)
