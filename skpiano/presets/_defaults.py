"""Each method with the front end and the settings that work best.

Every function imports what it needs, so that no method pays for loading the others.
"""

from typing import Any

from ._pipeline import pipeline

# Every default front end measures the tuning of the piano, and gates steady noise.
_ROBUST: dict[str, Any] = {"tuning": "auto", "noise_gate": True}
# The decoder of every frame method. The threshold is from `python -m benchmarks.strikes threshold`.
_DECODER: dict[str, Any] = {"strike_threshold": 0.4, "learned_offsets": True}


def pretrained() -> Any:
    from ..features import LogFrequencyTransformer
    from ..methods.harmonic_net import FRONT_END, HarmonicNetTranscriber

    features = LogFrequencyTransformer(**FRONT_END)
    return pipeline(features, HarmonicNetTranscriber(random_state=0))


def admm() -> Any:
    from ..features import ERBTransformer
    from ..methods.admm import ADMMPatternTranscriber

    return pipeline(ERBTransformer(n_bins=400, fmax=5000, **_ROBUST), ADMMPatternTranscriber())


def lrnmd() -> Any:
    from ..features import ERBTransformer
    from ..methods.lrnmd import LRNMDTranscriber

    model = LRNMDTranscriber(threshold=0.02, n_std=0.5, **_DECODER)
    return pipeline(ERBTransformer(norm="max", **_ROBUST), model)


def msinmf() -> Any:
    from ..compose import ModalityUnion
    from ..features import CQTTransformer, STFTTransformer
    from ..methods.mpenet import MSINMFClassifier

    shared = {"sr": 16000, "hop_length": 320, "norm": "max", **_ROBUST}
    cqt = CQTTransformer(filter_scale=0.4, **shared)
    stft = STFTTransformer(n_fft=3072, fmin=25, fmax=4300, **shared)
    model = MSINMFClassifier(random_state=0, **_DECODER)
    return pipeline(ModalityUnion([("cqt", cqt), ("stft", stft)]), model)


def gcos() -> Any:
    from ..methods.gcos import GCoSTransformer, PitchSelectionTranscriber

    features = GCoSTransformer(
        sr=12000,
        hop_length=240,
        win_length=2048,
        n_fft=4096,
        cut_spectrum=False,
        min_period=0.00045,
        bare_sr="warn",
        **_ROBUST,
    )
    model = PitchSelectionTranscriber(
        n_subharmonics=4, threshold=0.25, sharp_periods=True, bass=True, **_DECODER
    )
    return pipeline(features, model)


def _log_cqt(**resolution: Any) -> Any:
    from ..features import CQTTransformer

    return CQTTransformer(sr=16000, norm="max", compression="log", **resolution, **_ROBUST)


def convnet() -> Any:
    from ..methods.polyphony import ConvNetTranscriber

    model = ConvNetTranscriber(random_state=0, **_DECODER)
    return pipeline(_log_cqt(filter_scale=0.6), model)


def refined() -> Any:
    from ..methods.polyphony import PolyphonyEstimator, PolyphonyRefiner

    counter = pipeline(
        _log_cqt(n_bins=88, bins_per_octave=12),
        PolyphonyEstimator(n_classes=13, context=3, random_state=0),
    )
    return PolyphonyRefiner(convnet(), counter, refit=True, random_state=0)
