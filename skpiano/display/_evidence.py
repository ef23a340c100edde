"""Evidence as an image with a row for each key."""

from typing import Any, Self

import numpy as np
from scipy.special import expit

from ..base import listen
from ..containers import HIGHEST_KEY, LOWEST_KEY, Evidence
from ._axes import get_axes, label_keys

_STRIKE_COLOUR = (0.84, 0.37, 0.0)  # the vermilion of Okabe and Ito


class EvidenceDisplay:
    """An image of an acoustic model's output for one recording, before any threshold.

    Blue shows how likely each key is to sound. Red, drawn on top, shows how likely it is to be
    struck, if the method estimates that. Log-odds are shown as probabilities. For other values, the
    colours span the range from the lowest to the highest value. Make one with
    :meth:`from_estimator` or :meth:`from_predictions`.

    Parameters
    ----------
    evidence : Evidence
        The evidence of one recording.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes that hold the images.
    figure_ : matplotlib Figure
        The figure that holds the axes.
    images_ : dict of matplotlib AxesImage
        The image of ``"sounding"``, and that of ``"striking"`` if there is one.

    See Also
    --------
    skpiano.listen : Compute the evidence of any transcriber.
    PianoRollDisplay : Draw the notes that are decoded from it.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skpiano import Notes, make_transcriber
    >>> audio, ax = Notes([0.2], [0.5], [60]).synthesize(), Figure().subplots()
    >>> list(EvidenceDisplay.from_estimator(make_transcriber(), audio, ax=ax).images_)
    ['sounding', 'striking']
    """

    def __init__(self, evidence: Evidence) -> None:
        self.evidence = evidence

    def plot(self, ax: Any = None) -> Self:
        """Draw the evidence.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            The axes to draw on. If None, a new figure is made.

        Returns
        -------
        EvidenceDisplay
            The display, which holds the axes and the images.
        """
        evidence = self.evidence
        if not isinstance(evidence, Evidence):
            raise TypeError(f"Expected one recording's Evidence; got {type(evidence).__name__}.")
        self.ax_ = ax = get_axes(ax)
        self.figure_ = ax.figure
        span = np.array([-0.5, len(evidence.sounding) - 0.5]) / evidence.frame_rate
        extent = (*span, LOWEST_KEY - 0.5, HIGHEST_KEY + 0.5)
        place = {"origin": "lower", "aspect": "auto", "extent": extent}
        if evidence.is_log_odds:
            image = ax.imshow(expit(evidence.sounding.T), cmap="Blues", vmin=0, vmax=1, **place)
        else:
            image = ax.imshow(evidence.sounding.T, cmap="Blues", **place)
        label = "Probability of sounding" if evidence.is_log_odds else "Evidence of sounding"
        ax.figure.colorbar(image, ax=ax, label=label)
        self.images_ = {"sounding": image}
        if (striking := evidence.striking) is not None:
            colours = np.empty((*striking.T.shape, 4), np.float32)
            colours[..., :3] = _STRIKE_COLOUR
            share = (striking - striking.min()) / (np.ptp(striking) or 1)
            colours[..., 3] = (expit(striking) if evidence.is_log_odds else share).T
            self.images_["striking"] = ax.imshow(colours, **place)
        label_keys(ax.yaxis)
        ax.set_ylim(extent[2:])
        ax.set_xlabel("Time (s)")
        return self

    @classmethod
    def from_predictions(cls, evidence: Evidence, *, ax: Any = None) -> Self:
        """Draw evidence that is computed already.

        Parameters
        ----------
        evidence : Evidence
            The evidence of one recording.
        ax : matplotlib Axes, default=None
            The axes to draw on. If None, a new figure is made.

        Returns
        -------
        EvidenceDisplay
            The display, which holds the axes and the images.
        """
        return cls(evidence).plot(ax)

    @classmethod
    def from_estimator(cls, estimator: Any, X: Any, *, ax: Any = None) -> Self:
        """Run the acoustic model on one recording, and draw its output.

        Parameters
        ----------
        estimator : estimator
            A transcriber that is ready to predict.
        X : path, Audio or Features
            One recording, of the kind that the estimator takes, and not wrapped in a list.
        ax : matplotlib Axes, default=None
            The axes to draw on. If None, a new figure is made.

        Returns
        -------
        EvidenceDisplay
            The display, which holds the axes and the images.
        """
        return cls(listen(estimator, [X])[0]).plot(ax)
