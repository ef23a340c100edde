"""Small estimators and signals that several test modules use."""

from fractions import Fraction
from importlib.util import find_spec

import av
import numpy as np
import pytest
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier

import skpiano as sk
from skpiano.augmentation import Noise, Transposition
from skpiano.base import Transcriber
from skpiano.synthesis import Synthesizer, render

HAS_TORCH = find_spec("torch") is not None
SR = 16000
TUNE = sk.Notes(
    onset=[0.3, 0.8, 1.3, 1.8, 2.3, 2.3],
    offset=[0.7, 1.2, 1.7, 2.2, 2.9, 2.9],
    pitch=[60, 62, 57, 65, 55, 64],
    velocity=[80] * 6,
)


def play(notes, duration=None, sr=SR):
    return render(notes, Synthesizer(sr, 0), duration or notes.end + 0.4, release=0.1)


def sine(frequency, seconds=1.0, sr=SR):
    return np.sin(2 * np.pi * frequency * np.arange(round(seconds * sr)) / sr).astype(np.float32)


def sweep(seconds, sr=SR):
    """A tone that keeps rising, over faint noise: no stretch of it is like another."""
    t = np.arange(round(seconds * sr)) / sr
    noise = np.random.default_rng(0).standard_normal(len(t))
    return sk.Audio(0.3 * np.sin(2 * np.pi * (200 + 100 * t) * t) + 0.003 * noise, sr)


def timecode(seconds, fps=25):
    """Linear timecode at 48 kHz. Its level changes at each bit, and also in the middle of a 1."""
    sync = [0, 0, *[1] * 12, 0, 1]
    frames = [[*(n >> np.arange(8) & 1), *[0] * 56, *sync] for n in range(seconds * fps)]
    levels = np.cumsum(np.c_[np.ones(80 * len(frames), int), np.ravel(frames)]) % 2 - 0.5
    return levels[np.arange(seconds * 48000) * 160 * fps // 48000].astype(np.float32)


def assert_same_sound(found, expected):
    """Equal up to what a lossy encoding changes. A shift by a millisecond is far more."""
    found, expected = (audio.resample(SR).samples for audio in (found, expected))
    assert abs(len(found) - len(expected)) <= 2
    found, expected = found[: len(expected)], expected[: len(found)]
    assert np.linalg.norm(found - expected) < 0.25 * np.linalg.norm(expected)


class Trickle:
    """A pipe that gives at most `size` bytes at a time."""

    def __init__(self, data, size=4096):
        self.data, self.size, self.n_given, self.interrupt = data, size, 0, False

    def read(self, size):
        if self.interrupt:
            raise KeyboardInterrupt
        start, self.n_given = self.n_given, self.n_given + min(size, self.size)
        return self.data[start : self.n_given]


def assert_same_notes(found, expected, atol=0.05):
    """The same keys, each struck within `atol` seconds."""
    found, expected = (n.select(np.lexsort((n.onset, n.pitch))) for n in (found, expected))
    assert found.pitch.tolist() == expected.pitch.tolist()
    np.testing.assert_allclose(found.onset, expected.onset, atol=atol)


def encode(path, audio, codec, picture=None, **options):
    """Write audio with FFmpeg, with tags, and a `picture` of the codec named as a second stream."""
    with av.open(str(path), "w", options=options) as file:
        file.metadata["title"] = "Étude"
        stream = file.add_stream(codec, rate=audio.sr, layout="mono")
        stream.codec_context.bit_rate = 96_000
        if picture:
            video = file.add_stream(picture, rate=1)
            video.codec_context.width = video.codec_context.height = 16
            video.codec_context.pix_fmt = "rgb24" if picture == "png" else "yuv420p"
            image = av.VideoFrame.from_ndarray(np.zeros((16, 16, 3), np.uint8), "rgb24")
            file.mux([*video.encode(image), *video.encode(None)])
        frame = av.AudioFrame.from_ndarray(audio.samples[None], "flt", "mono")
        frame.rate, frame.pts = audio.sr, 0
        file.mux([*stream.encode(frame), *stream.encode(None)])


def write_video(path, tracks, codec="aac", default=None, delay=0.0):
    """Four seconds of black, with sound tracks that start after `delay` seconds."""
    kind = "mp4" if path.suffix == ".m4v" else None
    with av.open(str(path), "w", kind) as file:
        pictures = {".flv": "flv", ".webm": "libvpx", ".wmv": "wmv2"}.get(path.suffix, "mpeg4")
        video = file.add_stream(pictures, rate=5)
        video.codec_context.width = video.codec_context.height = 32
        streams = [file.add_stream(codec, rate=48000, layout="mono") for _ in tracks]
        for stream in streams:
            stream.codec_context.bit_rate = 96_000
        if default is not None:
            for i, stream in enumerate(streams):
                stream.disposition = av.stream.Disposition.default.value * (i == default)
        packets = []
        for i in range(20):
            image = av.VideoFrame.from_ndarray(np.zeros((32, 32, 3), np.uint8), "rgb24")
            image.pts = i
            packets += video.encode(image)
        packets += video.encode(None)
        for stream, audio in zip(streams, tracks, strict=True):
            frame = av.AudioFrame.from_ndarray(audio.samples[None], "flt", "mono")
            frame.rate, frame.pts, frame.time_base = 48000, round(delay * 48000), Fraction(1, 48000)
            packets += [*stream.encode(frame), *stream.encode(None)]
        file.mux(sorted(packets, key=lambda packet: packet.dts * packet.time_base))


class Loudest(Transcriber):
    """An outsider's method: a key sounds while the bin of its fundamental is loud."""

    decoder_params = ("threshold",)

    def __init__(self, threshold=0.5):
        self.threshold = threshold

    def listen_to(self, features):
        return sk.Evidence(features.frame_rate, features[:, :264:3].copy())

    def decide(self, evidence):
        return evidence.sounding - self.threshold


def _erb(**params):
    return sk.ERBTransformer(**{"n_bins": 64, "fmax": 3000, "hop_length": 640, **params})


def _pipe(*steps):
    return Pipeline(
        [("features", steps[0]), *(("scale", s) for s in steps[1:-1]), ("model", steps[-1])]
    )


class _WithoutNetworks(dict):
    def __missing__(self, name):
        pytest.skip(f"{name} needs PyTorch, which is not installed")


def _small_networks(lrnmd, union):
    from modules import Convolution

    log = {"n_bins": 16, "norm": "max", "compression": "log"}
    brief = {"max_epochs": 1, "random_state": 0}

    def counter():
        return _pipe(_erb(**log), sk.PolyphonyEstimator(context=1, kernel_size=(1, 3), **brief))

    msinmf = sk.MSINMFClassifier(
        n_templates=1,
        epoch_size=256,
        head_epochs=2,
        init_steps=1,
        max_iter=5,
        threshold=0.1,
        **brief,
    )
    network = sk.HarmonicNetTranscriber(
        pretrained=False,
        width=4,
        dilations=(1,),
        onset_threshold=0.006,
        learning_rate=0.02,
        **brief,
    )
    smoothing = {"context": 2, "hidden_size": 4, "epoch_size": 2048, "evidence": 3.0}
    return {
        "MSINMFClassifier": _pipe(union, msinmf),
        "ConvNetTranscriber": _pipe(_erb(**log), sk.ConvNetTranscriber(threshold=0.045, **brief)),
        "HarmonicNetTranscriber": _pipe(_erb(norm="max"), network),
        "NeuralTranscriber": _pipe(_erb(**log), sk.NeuralTranscriber(Convolution, **brief)),
        "PolyphonyEstimator": counter(),
        "PolyphonyRefiner": sk.PolyphonyRefiner(lrnmd(_erb()), counter(), strength=0.3),
        "RecurrentSmoother": sk.RecurrentSmoother(lrnmd(_erb()), **smoothing, **brief),
    }


def small_pipelines():
    """A quick estimator from audio for each public class, by the name of that class."""

    def lrnmd(features):
        return _pipe(features, sk.LRNMDTranscriber(max_iter=10, tol=0, threshold=0.2))

    cqt = {"sr": SR, "hop_length": 640}
    tree = DecisionTreeClassifier(max_depth=5, random_state=0)
    union = sk.ModalityUnion([("a", _erb(norm="max")), ("b", _erb(n_bins=16, norm="max"))])
    pipelines = {
        "CQTTransformer": lrnmd(sk.CQTTransformer(fmin=110, n_bins=36, bins_per_octave=12, **cqt)),
        "FoldedCQTTransformer": lrnmd(sk.FoldedCQTTransformer(compression=None, **cqt)),
        "STFTTransformer": lrnmd(sk.STFTTransformer(n_fft=512, fmax=2000, **cqt)),
        "ERBTransformer": lrnmd(_erb(tuning="auto", noise_gate=True)),
        "LogFrequencyTransformer": lrnmd(
            sk.LogFrequencyTransformer(n_bins=80, bins_per_octave=12, win_length=2048, **cqt)
        ),
        "GCoSTransformer": lrnmd(sk.GCoSTransformer(output="gcos", n_fft=4096, **cqt)),
        "PinkNoiseTransformer": Pipeline(
            [("noise", sk.PinkNoiseTransformer()), *lrnmd(_erb()).steps]
        ),
        "ModalityUnion": lrnmd(union),
        "Framewise": _pipe(_erb(), sk.Framewise(StandardScaler()), sk.Framewise(tree)),
        "LRNMDTranscriber": lrnmd(_erb()),
        "ADMMPatternTranscriber": _pipe(
            _erb(),
            sk.ADMMPatternTranscriber(pattern_length=0.25, max_iter=10, tol=0, threshold=0.3),
        ),
        "PitchSelectionTranscriber": _pipe(
            sk.GCoSTransformer(n_fft=4096, **cqt), sk.PitchSelectionTranscriber()
        ),
        "AugmentedTranscriber": sk.AugmentedTranscriber(
            lrnmd(_erb()), [Transposition(), Noise()], random_state=0
        ),
        "VotingTranscriber": sk.VotingTranscriber(
            [("slow", lrnmd(_erb())), ("fast", lrnmd(_erb(hop_length=400)))]
        ),
    }
    return pipelines | _small_networks(lrnmd, union) if HAS_TORCH else _WithoutNetworks(pipelines)
