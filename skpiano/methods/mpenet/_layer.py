"""The multimodal sparse incoherent NMF layer."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from ..._utils import single_threaded_blas
from ._hessian_fast import solve_hessians
from ._prox_fast import block_prox

_CHECK_EVERY = 10  # iterations between two tests for convergence


def _to_numpy(tensor: Tensor) -> np.ndarray:
    return tensor.detach().cpu().contiguous().numpy()


def lorentzian_prox(values: Tensor, weight: float, gamma: float) -> Tensor:
    """Apply the proximal map of the Lorentzian norm to blocks of non-negative codes.

    For each block, the result is the ``a >= 0`` that minimises
    ``|a - values|^2 / 2 + weight * log(1 + |a|^2 / gamma^2)``.

    Parameters
    ----------
    values : Tensor of shape (n_modalities, n_blocks, block_size)
        The codes, of which each ``values[:, j, :]`` is one block.
    weight : float
        The weight of the norm. The larger it is, the more the codes shrink.
    gamma : float
        The scale of the norm. Blocks that are much larger than it hardly shrink.

    Returns
    -------
    Tensor of shape (n_modalities, n_blocks, block_size)
        The shrunk codes, which carry no gradient.

    See Also
    --------
    MSINMF : The layer that applies this map in each iteration.

    References
    ----------
    Li, Guan, Wu and Zhang, "Piano multipitch estimation using sparse coding embedded deep
    learning", EURASIP Journal on Audio, Speech, and Music Processing 2018:11.

    Examples
    --------
    >>> values = torch.tensor([[[-1.0], [0.1], [10.0]]])
    >>> [round(a, 2) for a in lorentzian_prox(values, weight=1, gamma=0.5).flatten().tolist()]
    [0.0, 0.01, 9.8]
    """
    return torch.from_numpy(block_prox(_to_numpy(values), weight, gamma)).to(values.device)


class _ImplicitCodes(torch.autograd.Function):
    """Finds the codes, and gives them a gradient by implicit differentiation.

    The gradient comes from the condition that the codes are a minimum, so the solver's iterations
    need not be stored.
    """

    @staticmethod
    def forward(ctx: Any, layer: "MSINMF", x: Tensor, atoms: Tensor) -> Tensor:
        codes = layer.encode(x)
        ctx.layer = layer
        ctx.save_for_backward(x, atoms, codes)
        return codes

    @staticmethod
    def backward(ctx: Any, *outer: Tensor) -> tuple[None, Tensor, Tensor]:
        x, atoms, codes = ctx.saved_tensors
        layer = ctx.layer
        q = layer.solve_hessian(codes, outer[0])
        to_x, to_atoms = [], []
        for i, (x_i, D) in enumerate(zip(layer.split(x), layer.split(atoms), strict=True)):
            to_x.append(q[:, i] @ D)
            to_atoms.append(q[:, i].T @ (x_i - codes[:, i] @ D) - codes[:, i].T @ to_x[i])
        return None, torch.cat(to_x, dim=1), torch.cat(to_atoms, dim=1)


class MSINMF(nn.Module):
    """Non-negative sparse coding over several modalities, as a differentiable layer.

    The output minimises equation (4) of Li et al. (2018): for each modality the squared error of
    its dictionary, plus ``sparsity * sum(log(1 + |block|^2 / gamma^2))`` over blocks that span
    all modalities, plus ``ridge / 2 * |codes|^2``. Call :meth:`project` after each optimiser step.

    Parameters
    ----------
    modalities : sequence of int
        The widths of the modalities, which stand side by side in the input.
    n_components : int
        The number of atoms in each modality's dictionary.
    block_size : int, default=1
        The number of consecutive atoms that form a block, such as those of one key.
    sparsity : float, default=0.15
        The weight of the Lorentzian norm, which lets few blocks take part in a sample.
    gamma : float, default=1.09
        The scale of the Lorentzian norm. Blocks much larger than it are hardly penalised further.
    ridge : float, default=0.1
        The weight of the squared norm of the codes.
    rho : float, default=0.2
        The penalty parameter of the ADMM solver that finds the codes.
    max_iter : int, default=100
        The largest number of ADMM iterations for a batch.
    tol : float, default=0.0001
        ADMM stops when no code changes by more than this in an iteration, and the solver's two
        copies of the codes differ by no more than this either.

    Attributes
    ----------
    atoms : Parameter of shape (n_components, n_features)
        The dictionaries side by side, with atoms as rows.

    See Also
    --------
    skpiano.MSINMFClassifier : The transcriber that is built on this layer.
    lorentzian_prox : The proximal map of the Lorentzian norm.

    References
    ----------
    Li, Guan, Wu and Zhang, "Piano multipitch estimation using sparse coding embedded deep
    learning", EURASIP Journal on Audio, Speech, and Music Processing 2018:11.

    Examples
    --------
    >>> layer = MSINMF([6, 4], n_components=8, block_size=2)
    >>> layer(torch.rand(3, 10)).shape
    torch.Size([3, 2, 8])
    """

    def __init__(
        self,
        modalities: Sequence[int],
        n_components: int,
        block_size: int = 1,
        *,
        sparsity: float = 0.15,
        gamma: float = 1.09,
        ridge: float = 0.1,
        rho: float = 0.2,
        max_iter: int = 100,
        tol: float = 1e-4,
    ) -> None:
        super().__init__()
        if n_components % block_size:
            raise ValueError(f"{n_components} atoms do not make blocks of {block_size}.")
        self.modalities, self.block_size = list(modalities), block_size
        self.sparsity, self.gamma, self.ridge, self.rho = sparsity, gamma, ridge, rho
        self.max_iter, self.tol = max_iter, tol
        self.atoms = nn.Parameter(torch.rand(n_components, sum(modalities)))
        self._cache: tuple[Tensor, float, Tensor, Tensor] | None = None
        self.project()

    def split(self, features: Tensor) -> Sequence[Tensor]:
        """Split a matrix into its modalities.

        Parameters
        ----------
        features : Tensor of shape (n_rows, n_features)
            Samples or atoms, with the modalities side by side.

        Returns
        -------
        sequence of Tensor
            A view of the columns of each modality.
        """
        return features.split(self.modalities, dim=1)

    @torch.no_grad()
    def project(self) -> None:
        """Make the atoms non-negative, and no longer than 1 in any modality."""
        for D in self.split(self.atoms.clamp_(min=0)):
            D /= D.norm(dim=1, keepdim=True).clamp(min=1)

    def incoherence(self) -> Tensor:
        """Measure how alike the atoms are, as equation (8) of the paper does.

        Returns
        -------
        Tensor
            Half the sum of the squared inner products of distinct atoms, over all modalities.
        """
        parts = [
            (D @ D.T).square().sum() - D.square().sum(1).square().sum()
            for D in self.split(self.atoms)
        ]
        return torch.stack(parts).sum() / 2

    @torch.no_grad()
    def factors(self) -> tuple[Tensor, Tensor]:
        """Compute the matrices that the solver needs. They are kept until the atoms change.

        Returns
        -------
        gram : Tensor of shape (n_modalities, n_components, n_components)
            The inner products of each modality's atoms.
        inverse : Tensor of shape (n_modalities, n_components, n_components)
            The inverse of each of those matrices, with ``rho + ridge`` added to its diagonal.
        """
        atoms, shift, cache = self.atoms, self.rho + self.ridge, self._cache
        same_kind = cache and (cache[0].dtype, cache[0].device) == (atoms.dtype, atoms.device)
        if not (cache and same_kind and cache[1] == shift and torch.equal(cache[0], atoms)):
            gram = torch.stack([D @ D.T for D in self.split(atoms)])
            shifted = gram + shift * torch.eye(len(atoms), dtype=gram.dtype, device=gram.device)
            inverse = torch.cholesky_inverse(torch.linalg.cholesky(shifted))
            cache = self._cache = atoms.clone(), shift, gram, inverse
        return cache[2:]

    @torch.no_grad()
    def encode(self, x: Tensor, centre: Tensor | None = None) -> Tensor:
        """Find the codes of a batch by Algorithm 1 of the paper, without gradients.

        Parameters
        ----------
        x : Tensor of shape (n_samples, n_features)
            The samples, with their modalities side by side.
        centre : Tensor of shape (n_samples, n_components), default=None
            The codes toward which the ridge term pulls, as in equation (23). If None, they are 0.

        Returns
        -------
        Tensor of shape (n_samples, n_modalities, n_components)
            The codes, none of which is negative.
        """
        inverse = self.factors()[1]
        pull = torch.stack(
            [x_i @ D.T for x_i, D in zip(self.split(x), self.split(self.atoms), strict=True)]
        )
        base = (pull if centre is None else pull + self.ridge * centre) @ inverse
        # As in the paper: t is the least-squares step, a the shrunk codes and b the dual variable.
        a, b = torch.zeros_like(base), torch.zeros_like(base)
        for n_iter in range(1, self.max_iter + 1):
            t = torch.baddbmm(base, a - b, inverse, alpha=self.rho)
            b += t
            blocks = b.view(len(b), -1, self.block_size)
            previous = a
            a = lorentzian_prox(blocks, self.sparsity / self.rho, self.gamma).view(b.shape)
            b -= a
            if n_iter % _CHECK_EVERY == 0:
                residual = max((a - previous).abs().max(), (a - t).abs().max())
                if residual <= self.tol:
                    break
        return a.transpose(0, 1).contiguous()

    @torch.no_grad()
    def solve_hessian(self, codes: Tensor, vectors: Tensor) -> Tensor:
        """Solve a linear system with the Hessian of equation (4), for each sample.

        The system covers only the codes that are not zero, because the others stay at zero under a
        small change. It covers all modalities at once, because the Lorentzian norm ties them
        together. The paper's Algorithm 3 overlooks both.

        Parameters
        ----------
        codes : Tensor of shape (n_samples, n_modalities, n_components)
            The codes at which the Hessian is taken.
        vectors : Tensor of shape (n_samples, n_modalities, n_components)
            The right-hand side of each sample's system.

        Returns
        -------
        Tensor of shape (n_samples, n_modalities, n_components)
            The solutions, which are 0 wherever the codes are 0.
        """
        gram, at, wanted = map(_to_numpy, (self.factors()[0], codes, vectors))
        terms = self.block_size, self.sparsity, self.gamma, self.ridge
        with single_threaded_blas():
            solved = solve_hessians(gram, at, wanted, *terms, torch.get_num_threads())
        return torch.from_numpy(solved).to(codes.device)

    def forward(self, x: Tensor) -> Tensor:
        """Find the codes of a batch, with gradients for the input and for the atoms.

        Parameters
        ----------
        x : Tensor of shape (n_samples, n_features)
            The samples, with their modalities side by side.

        Returns
        -------
        Tensor of shape (n_samples, n_modalities, n_components)
            The codes, none of which is negative.
        """
        return _ImplicitCodes.apply(self, x, self.atoms)
