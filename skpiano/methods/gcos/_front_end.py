"""The generalised cepstrum of spectrum."""

import warnings
from typing import Any, ClassVar

import numpy as np

from ..._utils import Flag, OneOf, Range, Rule, check_params, map_blocks
from ...containers import HIGHEST_KEY, LOWEST_KEY, hz_to_pitch, pitch_to_hz
from ...features import FrontEnd, spectra
from ...io import PathLike, as_recording_list, check_recordings, is_bare_array
from ._cepstrum import layers, local_maxima, pool

PROFILE_MARGIN = 24  # semitones past each end of the keyboard, for harmonics and subharmonics
_USUAL_RATE = 16000
_PITCHES = np.arange(LOWEST_KEY - PROFILE_MARGIN, HIGHEST_KEY + PROFILE_MARGIN + 1)


class GCoSTransformer(FrontEnd):
    """Compute the spectrum, the generalised cepstrum and the generalised cepstrum of spectrum.

    These are the features of Su (2017), which form a stack of layers. The first layer is the
    spectrum, and each further one is the Fourier transform of the one before. In every layer the
    lowest bins and the negative values are set to zero, and the rest is raised to a power. The
    spectrum may keep its lowest bins, as it does in the paper.

    The layers alternate between an axis of frequency and an axis of time lag. A layer over lag,
    such as the cepstrum, peaks at the subharmonics of a note. A layer over frequency peaks at its
    harmonics, and the third layer (GCoS) does so even at a fundamental that is missing from the
    sound.

    Parameters
    ----------
    sr : int, default=16000
        The sampling rate in Hz that recordings are resampled to.
    hop_length : int, default=160
        The number of samples from one frame to the next. The frame rate is ``sr / hop_length``.
    win_length : int, default=2880
        The length of the Blackman-Harris window in samples.
    n_fft : int, default=8192
        The length of the Fourier transforms, which must be even and at least `win_length`. The bins
        of a layer over frequency are ``sr / n_fft`` Hz apart. In the paper it equals `win_length`.
    gammas : tuple of float, default=(0.24, 0.6, 1.0)
        The power that each layer is raised to, where 0 stands for the logarithm. There are as many
        layers as powers. For example, the last layer of ``(2, 1)`` is the autocorrelation, that of
        ``(0, 1)`` is the cepstrum, and that of ``(1, 2, 1)`` is the autocorrelation of the
        spectrum.
    fmin : float, default=27.5
        The frequency in Hz up to which the layers over frequency are set to zero.
    cut_spectrum : bool, default=True
        Whether `fmin` also applies to the first layer, the spectrum. False follows equation (1) of
        the paper, and the ``"gcos"`` preset uses it with or without ``paper=True``. The gap that
        True leaves in the spectrum lowers the cepstrum at short lags, and so removes the peaks of
        many treble notes.
    min_period : float, default=0.00024
        The lag in seconds up to which the layers over lag are set to zero.
    output : {"all", "spectrum", "cepstrum", "gcos", "salience"}, default="all"
        The layers to return. ``"all"`` puts all of them side by side, each as one modality.
        ``"spectrum"``, ``"cepstrum"`` and ``"gcos"`` give only the first, the second and the third
        layer. ``"salience"`` gives the product of the last two layers, which is equation (7) of the
        paper.
    pooled : bool, default=True
        If True, each layer is reduced to its largest value in each of 136 semitones, from two
        octaves below A0 to two octaves above C8. If False, it keeps its ``n_fft // 2`` bins above
        zero.
    peaks : bool, default=True
        If True, only the local maxima of a layer are pooled into semitones, as in the author's own
        program. It has no effect if ``pooled=False``.
    bare_sr : int, "warn" or None, default=None
        The sampling rate in Hz of recordings that are passed as arrays without a rate. If None,
        they are taken to be at `sr`. ``"warn"`` does the same, but gives a FutureWarning unless
        `sr` is 16000, the rate that the other presets assume.
    {common}

    See Also
    --------
    PitchSelectionTranscriber : The paper's rules, which find the notes in these features.
    PinkNoiseTransformer : Add noise to recordings, as the paper does to test robustness.

    References
    ----------
    L. Su, "Between homomorphic signal processing and deep neural networks: constructing deep
    algorithms for polyphonic music transcription", APSIPA 2017.

    Examples
    --------
    >>> import numpy as np
    >>> from skpiano import GCoSTransformer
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
        "cut_spectrum": Flag,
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
        cut_spectrum: bool = True,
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
        cache: PathLike | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.sr = sr
        self.hop_length = hop_length
        self.win_length = win_length
        self.n_fft = n_fft
        self.gammas = gammas
        self.fmin = fmin
        self.cut_spectrum = cut_spectrum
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
        self.cache = cache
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
        """List the layers that the output needs. Even ones are over frequency, odd ones over lag.

        For the salience, the layer over frequency comes first.
        """
        n_layers = np.size(self.gammas)
        named = {"spectrum": 0, "cepstrum": 1, "gcos": 2}
        depths = [named[self.output]] if self.output in named else [*range(n_layers)]
        if max(depths) >= n_layers or (self.output == "salience" and n_layers < 2):
            raise ValueError(f"output={self.output!r} needs more layers than gammas={self.gammas}.")
        return sorted(depths[-2:], key=lambda d: d % 2) if self.output == "salience" else depths

    def _axis(self, depth: int) -> np.ndarray:
        """Compute the frequency that each column of a layer stands for, leaving out column 0."""
        index = np.arange(1, self.n_fft // 2 + 1)
        return self.sr / index if depth % 2 else index * self.sr / self.n_fft

    def bin_frequencies(self) -> list[np.ndarray]:
        if self.n_fft % 2 or self.win_length > self.n_fft:
            raise ValueError(f"n_fft={self.n_fft} must be even, and at least win_length.")
        depths = self._depths()
        if self.output == "salience":  # the product has the bins of its layer over frequency
            depths = depths[:1]
        return [pitch_to_hz(_PITCHES) if self.pooled else self._axis(depth) for depth in depths]

    def _powers(self) -> list[float | None]:
        gamma = float(np.ravel(self.gammas)[0]) or None
        depths = [None] if self.output == "salience" else self._depths()
        return [gamma if depth == 0 else None for depth in depths]

    def magnitudes(self, samples: np.ndarray, n_frames: int, stretch: float) -> np.ndarray:
        depths = self._depths()
        gammas = np.atleast_1d(self.gammas)[: max(depths) + 1].tolist()
        cuts = int(self.fmin * self.n_fft / self.sr) + 1, int(self.min_period * self.sr) + 1
        pitch = [np.rint(hz_to_pitch(self._axis(d) / stretch)).astype(int) for d in (0, 1)]
        index = np.arange(1, self.n_fft // 2 + 1)

        def block(frames: slice) -> np.ndarray:
            sizes = self.hop_length, self.win_length, self.n_fft
            spectrum = spectra(samples, frames, *sizes, "blackmanharris") * (2 / self.win_length)
            stack = layers(spectrum, gammas, *cuts, self.cut_spectrum)
            parts = [finish(stack[depth], depth % 2) for depth in depths]
            if self.output != "salience":
                return np.hstack(parts)
            if self.pooled:
                return parts[0] * parts[1]
            # Each frequency is multiplied by the column of the lag that is its period.
            lags = np.minimum(np.rint(self.n_fft / index), index[-1]).astype(int) - 1
            return parts[0] * parts[1][:, lags]

        def finish(layer: np.ndarray, over_lag: int) -> np.ndarray:
            if self.pooled:
                return pool(
                    (local_maxima(layer) if self.peaks else layer)[:, 1:], pitch[over_lag], _PITCHES
                )
            columns = np.rint(index / stretch if over_lag else index * stretch).astype(int)
            return layer[:, np.minimum(columns, index[-1])]

        return map_blocks(block, n_frames, 32)
