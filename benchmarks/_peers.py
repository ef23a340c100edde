"""Basic Pitch and Transkun behind ``predict``, with their default settings."""

import contextlib
import importlib.util
import io
import logging
import sys
import tempfile
import types
import warnings
from importlib.resources import files
from pathlib import Path

import skpiano as sk


class _Peer:
    def predict(self, paths):
        found = []
        with tempfile.TemporaryDirectory() as scratch:
            midi = str(Path(scratch, "notes.mid"))
            for path in paths:
                self._transcribe(path).write(midi)
                found.append(sk.Notes.read(midi))
        return found


class BasicPitch(_Peer):
    def __init__(self, n_threads=None):
        logging.disable(logging.WARNING)  # it lists each backend that is missing
        import basic_pitch.inference

        self.inference = basic_pitch.inference
        onnx = basic_pitch.build_icassp_2022_model_path(basic_pitch.FilenameSuffix.onnx)
        self.model = self.inference.Model(onnx)
        if n_threads:  # its runtime starts a thread for each core, whatever the process may use
            import onnxruntime

            options = onnxruntime.SessionOptions()
            options.intra_op_num_threads = n_threads
            self.model.model = onnxruntime.InferenceSession(str(onnx), options)

    def _transcribe(self, path):
        with contextlib.redirect_stdout(io.StringIO()):
            return self.inference.predict(path, self.model)[1]


class Transkun(_Peer):
    def __init__(self):
        import moduleconf
        import torch

        if not importlib.util.find_spec("torchaudio"):
            # It is used only for a filter bank that the checkpoint then replaces.
            functional = types.SimpleNamespace(
                melscale_fbanks=lambda n_freqs, n_mels, **_: torch.empty(n_freqs, n_mels)
            )
            sys.modules["torchaudio"] = types.SimpleNamespace(functional=functional)
        shipped = files("transkun") / "pretrained"
        settings = moduleconf.parseFromFile(str(shipped / "2.0.conf"))["Model"]
        checkpoint = torch.load(str(shipped / "2.0.pt"), map_location="cpu")
        self.model = settings.module.TransKun(conf=settings.config).eval()
        weights = checkpoint.get("best_state_dict") or checkpoint["state_dict"]
        self.model.load_state_dict(weights, strict=False)

    def _transcribe(self, path):
        import torch
        from transkun.Data import writeMidi

        samples = torch.tensor(sk.Audio.read(path, self.model.fs).samples)
        with torch.no_grad(), warnings.catch_warnings(action="ignore"):
            return writeMidi(self.model.transcribe(samples[:, None], discardSecondHalf=False))


PEERS = {"basic-pitch": BasicPitch, "transkun": Transkun}


def is_installed(name):
    return importlib.util.find_spec(name.replace("-", "_")) is not None
