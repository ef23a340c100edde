"""The generalised cepstrum of spectrum."""

import warnings
from typing import Any, ClassVar

import numpy as np

from .._utils import Flag, OneOf, Range, Rule, check_params, map_blocks
from ..containers import HIGHEST_KEY, LOWEST_KEY, hz_to_pitch, pitch_to_hz
from ..validation import as_recording_list, check_recordings, is_bare_array
from ._base import FrontEnd
from ._cepstrum import layers, local_maxima, pool
from ._grid import spectra

PROFILE_MARGIN = 24  # semitones past each end of the keyboard, for harmonics and subharmonics
_USUAL_RATE = 16000
_PITCHES = np.arange(LOWEST_KEY - PROFILE_MARGIN, HIGHEST_KEY + PROFILE_MARGIN + 1)


class GCoSTransformer(FrontEnd):
    """The spectrum, its generalised cepstrum, and the generalised cepstrum of spectrum (GCoS).

    The features of Su (2017). Each layer is the Fourier transform of the one before, cut at the
    low end, rectified, and raised to a power. Layers over frequency peak at a note's harmonics,
    even at a missing fundamental; layers over lag peak at its subharmonics.

    Parameters
    ----------
    sr : int
        The sampling rate that recordings are brought to, in Hz.
    hop_length : int
        Samples from one frame to the next.
    win_length : int
        Length of the Blackman-Harris window in samples.
    n_fft : int
        Length of the transforms, an even number. It sets the width of the bins.
    gammas : tuple of float
        The exponent of each layer, of which there may be any number; 0 is a logarithm. ``(2, 1)``
        ends in the autocorrelation, ``(0, 1)`` in the cepstrum, and ``(1, 2, 1)`` in the
        autocorrelation of the spectrum.
    fmin : float
        The cut-off of the layers over frequency, in Hz.
    min_period : float
        The cut-off of the layers over lag, in seconds.
    output : {"all", "spectrum", "cepstrum", "gcos", "salience"}
        Every layer as a modality; the first, second or third alone; or the product of the last
        two, equation (7).
    pooled : bool
        Give each layer as a profile of 136 semitones, from 24 below A0 to 24 above C8, instead of
        its ``n_fft // 2`` bins above zero.
    peaks : bool
        Pool only local maxima, as the author's program does.
    bare_sr : int, "warn" or None, default=None
        The sampling rate in Hz of recordings that are passed as bare arrays. None takes them to be
        at `sr`. So does ``"warn"``, with a FutureWarning unless `sr` is 16000, the rate that the
        other presets assume.
    {common}

    Examples
    --------
    >>> import numpy as np
    >>> time = np.arange(16000) / 16000
    >>> tone = sum(np.sin(2 * np.pi * 110 * k * time) for k in range(3, 12))  # no 110 or 220 Hz
    >>> features = GCoSTransformer(output="salience").transform([tone])[0]
    >>> float(features.frequencies[features[50].argmax()])
    110.0
    """

    _rules: ClassVar[dict[str, Rule]] = {
        "win_length": Range(16, integer=True),
        "n_fft": Range(16, 2**18, integer=True),
        "gammas": Range(0, 2, many=True),
        "fmin": Range(0),
        "min_period": Range(0),
        "output": OneOf("all", "spectrum", "cepstrum", "gcos", "salience"),
        "pooled": Flag,
        "peaks": Flag,
        "bare_sr": Range(1000, 768_000, integer=True, also=("warn", None)),
    }

    def __init__(
        self,
        *,
        sr: int = 16000,
        hop_length: int = 160,
        win_length: int = 2880,
        n_fft: int = 8192,
        gammas: tuple[float, ...] = (0.24, 0.6, 1.0),
        fmin: float = 27.5,
        min_period: float = 0.00024,
        output: str = "all",
        pooled: bool = True,
        peaks: bool = True,
        bare_sr: int | str | None = None,
        norm: str | None = None,
        compression: str | None = None,
        floor: float = 1e-3,
        tuning: float | str = 0.0,
        noise_gate: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        self.sr = sr
        self.hop_length = hop_length
        self.win_length = win_length
        self.n_fft = n_fft
        self.gammas = gammas
        self.fmin = fmin
        self.min_period = min_period
        self.output = output
        self.pooled = pooled
        self.peaks = peaks
        self.bare_sr = bare_sr
        self.norm = norm
        self.compression = compression
        self.floor = floor
        self.tuning = tuning
        self.noise_gate = noise_gate
        self.n_jobs = n_jobs

    def _recordings(self, X: Any) -> list[Any]:
        check_params(self)
        X = as_recording_list(X)
        rate = self.sr if self.bare_sr is None or isinstance(self.bare_sr, str) else self.bare_sr
        recordings = check_recordings(X, rate)
        if self.bare_sr == "warn" and rate != _USUAL_RATE and any(map(is_bare_array, X)):
            warnings.warn(
                f"This preset takes bare arrays to be at {rate} Hz, while all others take them to "
                f"be at {_USUAL_RATE} Hz, as this one will in a later release. At the wrong rate, "
                "every note is wrong. Pass (samples, sr) pairs, or set features__bare_sr.",
                FutureWarning,
                stacklevel=2,
            )
        return recordings

    def _depths(self) -> list[int]:
        """The layers that the output needs."""
        n_layers = np.size(self.gammas)
        named = {"spectrum": 0, "cepstrum": 1, "gcos": 2}
        depths = [named[self.output]] if self.output in named else [*range(n_layers)]
        if max(depths) >= n_layers or (self.output == "salience" and n_layers < 2):
            raise ValueError(f"output={self.output!r} needs more layers than gammas={self.gammas}.")
        return sorted(depths[-2:], key=lambda d: d % 2) if self.output == "salience" else depths

    def _axis(self, depth: int) -> np.ndarray:
        """The frequency that each column of a layer stands for, without column 0."""
        index = np.arange(1, self.n_fft // 2 + 1)
        return self.sr / index if depth % 2 else index * self.sr / self.n_fft

    def _frequencies(self) -> list[np.ndarray]:
        if self.n_fft % 2 or self.win_length > self.n_fft:
            raise ValueError(f"n_fft={self.n_fft} must be even, and at least win_length.")
        depths = self._depths()[: 1 if self.output == "salience" else None]
        return [pitch_to_hz(_PITCHES) if self.pooled else self._axis(depth) for depth in depths]

    def _magnitudes(self, samples: np.ndarray, n_frames: int, stretch: float) -> np.ndarray:
        depths = self._depths()
        gammas = np.atleast_1d(self.gammas)[: max(depths) + 1].tolist()
        cuts = (
            int(self.fmin * self.n_fft / self.sr) + 1,
            int(self.min_period * self.sr) + 1,
        )
        pitch = [np.rint(hz_to_pitch(self._axis(d) / stretch)).astype(int) for d in (0, 1)]
        index = np.arange(1, self.n_fft // 2 + 1)

        def block(frames: slice) -> np.ndarray:
            sizes = self.hop_length, self.win_length, self.n_fft
            spectrum = spectra(samples, frames, *sizes, "blackmanharris") * (2 / self.win_length)
            stack = layers(spectrum, gammas, *cuts)
            parts = [finish(stack[depth], depth % 2) for depth in depths]
            if self.output != "salience":
                return np.hstack(parts)
            lags = (
                slice(None)
                if self.pooled
                else np.minimum(np.rint(self.n_fft / index), index[-1]).astype(int) - 1
            )
            return parts[0] * parts[1][:, lags]

        def finish(layer: np.ndarray, over_lag: int) -> np.ndarray:
            if self.pooled:
                return pool(
                    (local_maxima(layer) if self.peaks else layer)[:, 1:], pitch[over_lag], _PITCHES
                )
            columns = np.rint(index / stretch if over_lag else index * stretch).astype(int)
            return layer[:, np.minimum(columns, index[-1])]

        return map_blocks(block, n_frames, 32)
