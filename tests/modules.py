"""Torch modules as a user writes them. They are importable, so that they can be pickled."""

import pytest

nn = pytest.importorskip("torch").nn


class Convolution(nn.Module):
    def __init__(self, n_bins, size=3):
        super().__init__()
        self.layer = nn.Conv1d(n_bins, 88, size, padding="same")

    def forward(self, frames):
        return self.layer(frames.transpose(1, 2)).transpose(1, 2)


class Striking(nn.Module):
    def __init__(self, n_bins):
        super().__init__()
        self.sounding, self.striking = Convolution(n_bins), Convolution(n_bins, 5)

    def forward(self, frames):
        return {"sounding": self.sounding(frames), "striking": self.striking(frames)}
