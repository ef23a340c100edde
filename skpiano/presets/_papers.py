"""Each method as its paper has it, with its errata mended.

A comment marks each value here that the paper does not give, or that cannot be right as printed.
Parameters that are not set here keep the defaults of their class. The method's page in the manual
explains both, and lists where the code still differs from the paper.

Every function imports what it needs, so that no method pays for loading the others.
"""

from typing import Any

from ._pipeline import pipeline

# Each run of frames is a note, however short it is, and no gap is closed.
_RAW_FRAMES: dict[str, Any] = {"min_duration": 0.0, "max_gap": 0.0}


def admm() -> Any:
    """Ewert and Sandler (2016), section VI-A, with the note lengths of section VI-C."""
    from ..features import ERBTransformer
    from ..methods.admm import ADMMPatternTranscriber

    model = ADMMPatternTranscriber(
        sparsity=0.01,  # 0.1 is printed, for patterns whose scale is not given
        variation=0.4,
        monotone=False,
        coupling=True,
        whole_notes=False,
        threshold="pianissimo",
        relative=False,
        adaptive=False,
        noise_floor=0.0,
        release=0.0,
        screening=False,
        max_iter=300,  # given for the first two stages, but not for the third
        tol=0,
    )
    # The paper says only that its spectrogram has a logarithmic frequency axis.
    return pipeline(ERBTransformer(n_bins=400, fmax=5000), model)


def lrnmd() -> Any:
    """O'Brien and Plumbley (2017), section IV."""
    from ..features import ERBTransformer
    from ..methods.lrnmd import LRNMDTranscriber

    model = LRNMDTranscriber(
        alpha=0.1,  # not given
        beta=0.5,
        n_templates=1,
        noise_floor=0.0,
        n_std=1.0,  # not given
        threshold=0.01,  # an erratum: without a floor, the rule finds notes in silence
        restrike_ratio=None,
        drop_overtones=False,
        **_RAW_FRAMES,
    )
    return pipeline(ERBTransformer(n_bins=250, hop_length=400), model)  # frames of 25 ms


def msinmf() -> Any:
    """Li et al. (2018), Table 2 and section 5.3."""
    from ..compose import ModalityUnion
    from ..features import CQTTransformer, STFTTransformer
    from ..methods.mpenet import MSINMFClassifier

    shared: dict[str, Any] = {"sr": 44100, "hop_length": 288, "fmin": 27.5}  # steps of 6.5 ms
    cqt = CQTTransformer(n_bins=576, bins_per_octave=72, **shared)
    stft = STFTTransformer(n_fft=4096, win_length=1024, fmax=7000, **shared)
    n_atoms = 88 * 15
    model = MSINMFClassifier(
        n_templates=15,
        sparsity=0.15,
        gamma=1.09,
        predict_sparsity=0.03,
        predict_gamma=0.55,
        ridge=0.1,
        rho=0.2,
        incoherence=1.32 / (n_atoms * (n_atoms - 1)),  # an erratum: a mean over pairs, not a sum
        floor=1e-4,  # an erratum: "the machine precision" makes all spectra look alike
        normalize=False,
        mixtures=0.0,
        tone_variation=0,
        silence=False,
        shared_detectors=False,
        max_iter=60,  # not given, and nor are the next two
        epoch_size=4000,
        max_epochs=6,
        random_state=0,
        **_RAW_FRAMES,
    )
    return pipeline(ModalityUnion([("cqt", cqt), ("stft", stft)]), model)


def gcos() -> Any:
    """Su (2017), sections III and IV."""
    from ..methods.gcos import GCoSTransformer, PitchSelectionTranscriber

    features = GCoSTransformer(
        sr=44100,
        hop_length=441,  # 10 ms
        win_length=7938,  # 180 ms
        n_fft=7938,  # the transforms are as long as the frame
        gammas=(0.24, 0.6, 1.0),  # given only for Figure 3
        fmin=27.5,
        cut_spectrum=False,
        min_period=0.00024,
        peaks=True,  # an erratum: the text leaves this step out
    )
    model = PitchSelectionTranscriber(
        n_harmonics=4,
        n_subharmonics=4,
        max_density=0.8,
        threshold=0.0,
        octave_ratio=0.0,
        silence=None,
        smoothing=0.25,
        agreement=0.5,
    )
    return pipeline(features, model)


def _on_high_resolution_cqt(estimator: Any, **params: Any) -> Any:
    """Give a network the front end and the training of Taenzer et al. (sections 3.1.1 and 5.3)."""
    from ..features import CQTTransformer

    model = estimator(
        context=2,
        layers="paper",
        augment=False,
        batch_size=1024,
        max_epochs=100,
        patience=20,
        validation_fraction=30 / 210,  # the paper holds out 30 of its 210 training pieces
        random_state=0,
        **params,
    )
    return pipeline(CQTTransformer(sr=44100, hop_length=512, bins_per_octave=36), model)


def convnet() -> Any:
    """ConvNet-MPE of Taenzer et al. (2021)."""
    from ..methods.polyphony import ConvNetTranscriber

    return _on_high_resolution_cqt(
        ConvNetTranscriber, solver="sgd", learning_rate=0.005, threshold=0.5, **_RAW_FRAMES
    )


def refined() -> Any:
    """The best learned row of Table 4 in Taenzer et al. (2021), with the rule of section 5.4."""
    from ..methods.polyphony import PolyphonyEstimator, PolyphonyRefiner

    counter = _on_high_resolution_cqt(
        PolyphonyEstimator, architecture="cqt", n_classes=3, solver="adam", learning_rate=1e-4
    )
    return PolyphonyRefiner(convnet(), counter, rule="hard", **_RAW_FRAMES)
