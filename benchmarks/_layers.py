"""Training the small networks of the decoder."""

from itertools import pairwise

import torch
from torch import nn

BATCH_SIZE = 512


def fit_layers(cues, sizes, loss, n_steps, others=()):
    """The matrices of a network with layers of these sizes, each with its biases as a last row.

    ``loss(outputs, rows)`` gets the outputs for some rows of `cues`. It may depend on `others`,
    which are parameters that are trained too.
    """
    torch.manual_seed(0)
    mean, deviation = cues.mean(axis=0, dtype=float), cues.std(axis=0, dtype=float)
    inputs = torch.tensor(cues).sub_(torch.tensor(mean)).div_(torch.tensor(deviation))
    layers = [nn.Linear(*pair) for pair in pairwise([len(mean), *sizes])]
    network = nn.Sequential(*(part for layer in layers for part in (layer, nn.ReLU())))[:-1]
    optimizer = torch.optim.AdamW([*network.parameters(), *others], weight_decay=0.1)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 0.005, total_steps=n_steps)
    for _ in range(n_steps):
        rows = torch.randint(len(inputs), (BATCH_SIZE,))
        noise = 0.1 * torch.randn(BATCH_SIZE, len(mean))  # so that no cue is trusted too exactly
        optimizer.zero_grad()
        loss(network(inputs[rows] + noise), rows).backward()
        optimizer.step()
        schedule.step()
    matrices = [torch.vstack([layer.weight.T, layer.bias]).detach().numpy() for layer in layers]
    # The first layer takes over the standardisation of the cues.
    matrices[0][:-1] /= deviation[:, None]
    matrices[0][-1] -= mean @ matrices[0][:-1]
    return matrices
