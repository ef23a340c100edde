"""Making a method by its name."""

import warnings
from typing import Any

from . import _defaults, _papers

METHODS = ("pretrained", "admm", "lrnmd", "msinmf", "gcos", "convnet", "refined")
DEFAULT_METHOD = "pretrained"
_MIDDLE_C, _PIANISSIMO = 60, 25  # the key and the velocity of the softest note to expect


def make_transcriber(name: str = DEFAULT_METHOD, *, paper: bool = False, **params: Any) -> Any:
    """Make an estimator from audio to notes, with tuned defaults or with its paper's settings.

    Parameters
    ----------
    name : {"pretrained", "admm", "lrnmd", "msinmf", "gcos", "convnet", "refined"}, \
default="pretrained"
        The method. ``"pretrained"`` and ``"gcos"`` predict without `fit`.
    paper : bool, default=False
        Whether to take the front end, the settings, the training schedule and the decoding of the
        method's paper, with the paper's errors corrected. That is less accurate than the default,
        and often far slower. The method's page in the manual lists what the paper leaves open and
        what still differs from it. ``"pretrained"`` has no paper.
    **params : dict
        Parameters to change, by the names that ``set_params`` takes, such as ``model__alpha=0``.

    Returns
    -------
    Pipeline or PolyphonyRefiner
        A Pipeline with the steps ``features`` and ``model``, or for ``"refined"`` a refiner of
        two such Pipelines.

    See Also
    --------
    VotingTranscriber : Combine several methods.
    save : Write a fitted estimator to a file.

    Examples
    --------
    >>> make_transcriber("lrnmd", model__alpha=0)["model"].alpha
    0
    >>> make_transcriber("gcos", paper=True)["features"].sr
    44100
    """
    if name not in METHODS:
        raise ValueError(f"Unknown method {name!r}. Choose from {', '.join(METHODS)}.")
    if paper not in (True, False):
        raise ValueError(f"paper must be True or False; got {paper!r}.")
    if paper and name == "pretrained":
        raise ValueError(
            "The pretrained network is skpiano's own, and has no paper. The published methods are "
            f"{', '.join(METHODS[1:])}."
        )
    return getattr(_papers if paper else _defaults, name)().set_params(**params)


def make_ready_transcriber(name: str, *, paper: bool = False, **params: Any) -> Any:
    """Make a method that can predict at once, for a user who has no training data.

    The template methods are fitted on notes of the synthesiser. A method that must be trained on
    real data raises a ValueError.
    """
    model = make_transcriber(name, paper=paper, **params)
    if name in ("pretrained", "gcos"):
        return model
    if name not in ("lrnmd", "admm"):
        options = f"--method {name} --paper" if paper else f"--method {name}"
        raise ValueError(
            f"{name} must be trained first: run 'skpiano fit FOLDER {options} -o FILE', "
            "then pass --model FILE."
        )
    from ..datasets import make_notes

    warnings.warn(
        f"Using generic templates. {name} does far better after 'skpiano fit' on your own piano.",
        stacklevel=2,
    )
    notes = make_notes(duration=3)
    X, y = list(notes.data), list(notes.target)
    if getattr(model["model"], "threshold", None) == "pianissimo":
        soft = make_notes([_MIDDLE_C], velocities=_PIANISSIMO, duration=3)
        X, y = [*X, *soft.data], [*y, *soft.target]
    return model.fit(X, y)
