"""Each method with its front end and tuned defaults."""

import warnings
from typing import Any

import skpiano as sk  # its names load on first use: one method does not pay for the others

METHODS = ("pretrained", "admm", "lrnmd", "msinmf", "gcos", "convnet", "refined")
_ROBUST: dict[str, Any] = {"tuning": "auto", "noise_gate": True}
_STRIKES = 0.4  # from `python -m benchmarks.strikes threshold`


def _log_cqt(**resolution: Any) -> Any:
    return sk.CQTTransformer(sr=16000, norm="max", compression="log", **resolution, **_ROBUST)


def _pipeline(features: Any, model: Any) -> Any:
    from sklearn.pipeline import Pipeline

    return Pipeline([("features", features), ("model", model)])


def _steps(name: str) -> tuple[Any, Any]:
    match name:
        case "pretrained":
            features = sk.LogFrequencyTransformer(norm="max", **_ROBUST)
            return features, sk.HarmonicNetTranscriber(random_state=0)
        case "lrnmd":
            features = sk.ERBTransformer(norm="max", **_ROBUST)
            model = sk.LRNMDTranscriber(threshold=0.02, n_std=0.5, strike_threshold=_STRIKES)
            return features, model
        case "admm":
            features = sk.ERBTransformer(n_bins=400, fmax=5000, **_ROBUST)
            return features, sk.ADMMPatternTranscriber()
        case "msinmf":
            shared = {"sr": 16000, "hop_length": 320, "norm": "max", **_ROBUST}
            cqt = sk.CQTTransformer(filter_scale=0.4, **shared)
            stft = sk.STFTTransformer(n_fft=3072, fmin=25, fmax=4300, **shared)
            features = sk.ModalityUnion([("cqt", cqt), ("stft", stft)])
            return features, sk.MSINMFClassifier(random_state=0)
        case "gcos":
            features = sk.GCoSTransformer(
                sr=12000,
                hop_length=240,
                win_length=2048,
                n_fft=4096,
                min_period=0.00045,
                bare_sr="warn",
                **_ROBUST,
            )
            return features, sk.PitchSelectionTranscriber(strike_threshold=_STRIKES)
        case "convnet":
            return _log_cqt(filter_scale=0.6), sk.ConvNetTranscriber(random_state=0)
    raise ValueError(f"Unknown method {name!r}. Choose from {', '.join(METHODS)}.")


def make_transcriber(name: str = "pretrained", **params: Any) -> Any:
    """An estimator from audio to notes, with tuned defaults.

    Parameters
    ----------
    name : {"pretrained", "admm", "lrnmd", "msinmf", "gcos", "convnet", "refined"}
        ``"pretrained"`` and ``"gcos"`` predict without `fit`.
    **params
        Passed to ``set_params``, such as ``model__alpha=0``.

    Returns
    -------
    Pipeline or PolyphonyRefiner
        A Pipeline with the steps ``features`` and ``model``, or for ``"refined"`` a refiner of
        two such Pipelines.

    Examples
    --------
    >>> make_transcriber("lrnmd", model__alpha=0)["model"]
    LRNMDTranscriber(alpha=0, n_std=0.5, strike_threshold=0.4, threshold=0.02)
    """
    if name != "refined":
        return _pipeline(*_steps(name)).set_params(**params)
    counter = _pipeline(
        _log_cqt(n_bins=88, bins_per_octave=12),
        sk.PolyphonyEstimator(n_classes=13, context=3, random_state=0),
    )
    refiner = sk.PolyphonyRefiner(make_transcriber("convnet"), counter, random_state=0)
    return refiner.set_params(**params)


def make_ready_transcriber(name: str, **params: Any) -> Any:
    """`make_transcriber`, for use without training data: templates come from the synthesiser."""
    if name in ("pretrained", "gcos"):
        return make_transcriber(name, **params)
    if name not in ("lrnmd", "admm"):
        raise ValueError(
            f"{name} must be trained first: run 'skpiano fit FOLDER --method {name} -o FILE', "
            "then pass --model FILE."
        )
    warnings.warn(
        f"Using generic templates. {name} does far better after 'skpiano fit' on your own piano.",
        stacklevel=2,
    )
    notes = sk.datasets.make_notes(duration=3)
    return make_transcriber(name, **params).fit(notes.data, notes.target)
