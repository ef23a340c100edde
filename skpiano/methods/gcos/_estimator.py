"""PitchSelectionTranscriber."""

from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from sklearn.utils import Tags

from ..._utils import Flag, OneOf, Range, Rule, map_blocks, map_rows
from ...base import RollTranscriber
from ...containers import N_KEYS, Evidence, Features, Scale
from ._front_end import PROFILE_MARGIN
from ._rules import allow_sharp, select_bass, select_pitches, stands_out, vote

_PROFILE = N_KEYS + 2 * PROFILE_MARGIN  # semitones in each layer of the features
# Harmonics above this share of the sampling rate are too near the Nyquist frequency to be required.
_HIGHEST_HEARD = 0.45
_BLOCK = 2**14  # frames to which the rules are applied at once


class Profiles(NamedTuple):
    """The details of the evidence: the pitch profiles that the rules read, with a row per frame."""

    harmonic: np.ndarray  # a layer over frequency
    periodic: np.ndarray  # a layer over lag
    level: np.ndarray  # the peak of the spectrum, as one column


class PitchSelectionTranscriber(RollTranscriber):
    """Select the keys whose harmonics and subharmonics all show as peaks. It needs no `fit`.

    The rules of Su (2017), on the default output of :class:`GCoSTransformer`. `score` is the
    frame F-measure.

    Parameters
    ----------
    source : {"gcos", "spectrum"}, default="gcos"
        Which layers of the front end are searched for harmonics and subharmonics. ``"gcos"`` takes
        the last layer over frequency and the last over lag. ``"spectrum"`` takes the first of each,
        which is the paper's baseline.
    n_harmonics : int, default=4
        A key is selected only if each of its first `n_harmonics` harmonics shows as a peak, where
        the first is the key itself. It is at most 4, which is the paper's value.
    n_subharmonics : int, default=2
        A key is selected only if each of its first `n_subharmonics` subharmonics shows as a peak,
        where the first is the key itself. It is at most 4, which is the paper's value.
    max_density : float, default=1.0
        Rejects a key if there are so many peaks around it that they could match by chance. Less
        than this share of the semitones must have a peak, either in the two octaves above the key
        in the layer over frequency, or in the two octaves below it in the layer over lag. The paper
        has 0.8.
    threshold : float, default=0.2
        A key's own peak must reach this share of the highest peak in its frame. The paper has 0.
    octave_ratio : float, default=0.8
        A key's own peak must reach this share of the peak an octave below it. The paper has 0.
    sharp_periods : bool, default=False
        Whether a subharmonic also counts if its peak lies a semitone too high, as it often does
        for the stiff strings of a piano. The paper does not allow that.
    bass : bool, default=False
        Whether a key up to G2 is also selected without peaks at its first two harmonics, if its
        period has the highest peak in the layer over lag, and its next five harmonics show as
        peaks. The paper has no such rule.
    silence : float or None, default=50.0
        Frames that are this many dB below the loudest one have no notes. None sets no limit, as in
        the paper.
    smoothing : float, default=0.18
        The length in seconds of the window in which the frames around each frame vote on its keys.
        The paper has 0.25.
    agreement : float, default=0.3
        A key sounds if it is selected in more than this share of the frames within the `smoothing`
        window. The paper's median filter amounts to 0.5.
    {decoder}
    n_jobs : int, default=None
        The number of recordings to work on at once. None means 1, and -1 means all processors.

    See Also
    --------
    GCoSTransformer : The front end that these rules read.
    skpiano.model_selection.TunedDecoderCV : Search the threshold without fitting again.

    References
    ----------
    L. Su, "Between homomorphic signal processing and deep neural networks: constructing deep
    algorithms for polyphonic music transcription", APSIPA 2017.

    Examples
    --------
    >>> from skpiano import GCoSTransformer
    >>> from skpiano.datasets import make_notes
    >>> X = GCoSTransformer().transform(make_notes([57], duration=1).data)
    >>> PitchSelectionTranscriber().predict(X)[0].pitch.tolist()  # with its octave, as often
    [57, 69]
    """

    _rules: ClassVar[dict[str, Rule]] = {
        "source": OneOf("gcos", "spectrum"),
        "n_harmonics": Range(1, 4, integer=True),
        "n_subharmonics": Range(1, 4, integer=True),
        "octave_ratio": Range(0),
        "agreement": Range(0, 0.99),
        "max_density": Range(0, 2),
        "threshold": Range(0, 1),
        "sharp_periods": Flag,
        "bass": Flag,
        "silence": Range(0, above=True, also=(None,)),
        "smoothing": Range(0, 10),
    }
    decoder_params = (
        "n_harmonics",
        "n_subharmonics",
        "max_density",
        "threshold",
        "octave_ratio",
        "sharp_periods",
        "bass",
        "silence",
        "smoothing",
        "agreement",
    )
    _details = Profiles
    _needs_magnitudes = True

    def __init__(
        self,
        *,
        source: str = "gcos",
        n_harmonics: int = 4,
        n_subharmonics: int = 2,
        max_density: float = 1.0,
        threshold: float = 0.2,
        octave_ratio: float = 0.8,
        sharp_periods: bool = False,
        bass: bool = False,
        silence: float | None = 50.0,
        smoothing: float = 0.18,
        agreement: float = 0.3,
        min_duration: float = 0.0,
        max_gap: float = 0.0,
        strike_threshold: float | None = None,
        learned_offsets: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        self.source = source
        self.n_harmonics = n_harmonics
        self.n_subharmonics = n_subharmonics
        self.max_density = max_density
        self.threshold = threshold
        self.octave_ratio = octave_ratio
        self.sharp_periods = sharp_periods
        self.bass = bass
        self.silence = silence
        self.smoothing = smoothing
        self.agreement = agreement
        self.min_duration = min_duration
        self.max_gap = max_gap
        self.strike_threshold = strike_threshold
        self.learned_offsets = learned_offsets
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters and the features. There is nothing to learn.

        Parameters
        ----------
        X : sequence of Features
            The output of :class:`GCoSTransformer` for each recording.
        y : None, default=None
            It is ignored, and is there so that this estimator fits into a Pipeline.

        Returns
        -------
        self
            The fitted estimator.
        """
        for features in self._fit_features(X):
            self._layers(features)
        return self

    def _layers(self, features: Features) -> list[np.ndarray]:
        """Split the features into their layers, after checking that they are pitch profiles."""
        n_layers, needed = len(features.modalities), 3 if self.source == "gcos" else 2
        if set(features.modalities) != {_PROFILE} or n_layers < needed:
            raise ValueError(
                f"source={self.source!r} needs {needed} or more pitch profiles, as from "
                f"GCoSTransformer(output='all', pooled=True); got modalities {features.modalities}."
            )
        return np.split(features.values, n_layers, axis=1)

    def listen_to(self, features: Features) -> Evidence:
        """Pick one profile over frequency and one over lag.

        The front end has already done the slow work, so all the rules belong to the decoder.
        """
        layers = self._layers(features)
        which = -1 if self.source == "gcos" else 0
        # The layers are over frequency and over lag in turn.
        harmonic, periodic = layers[::2][which], layers[1::2][which]
        own_peaks = map_rows(lambda rows: rows[:, PROFILE_MARGIN:-PROFILE_MARGIN], harmonic)
        level = map_rows(lambda rows: rows.max(axis=1, keepdims=True), layers[0])
        profiles = Profiles(harmonic, periodic, level)
        return Evidence(features.frame_rate, own_peaks, features=features, details=profiles)

    def decide(self, evidence: Evidence) -> np.ndarray:
        features, level = evidence.features, evidence.details.level
        assert features is not None
        exponent = (features.scales[0] or Scale()).power
        # The front end has raised the levels to this exponent, so the limit is raised to it too.
        least = 0 if self.silence is None or not exponent else 10 ** (-self.silence * exponent / 20)
        audible = level > least * level.max()
        size = round(self.smoothing * features.frame_rate) // 2 * 2 + 1  # an odd number of frames

        hz = np.zeros(_PROFILE) if features.frequencies is None else features.frequencies[:_PROFILE]
        unheard = hz > _HIGHEST_HEARD * features.settings.get("sr", np.inf)

        def block(rows: slice) -> np.ndarray:
            harmonic, periodic = evidence.details.harmonic[rows], evidence.details.periodic[rows]
            counts = self.n_harmonics, self.n_subharmonics
            periods = allow_sharp(periodic > 0) if self.sharp_periods else periodic > 0
            selected = select_pitches(harmonic > 0, periods, *counts, self.max_density, unheard)
            selected &= stands_out(harmonic, self.threshold, self.octave_ratio)
            if self.bass:
                selected |= select_bass(harmonic, periodic)
            return vote(selected & audible[rows], size, self.agreement)

        return map_blocks(block, len(features), _BLOCK, size)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = tags.target_tags.required = False
        return tags
