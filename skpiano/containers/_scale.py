"""How the values of features relate to the magnitudes of a spectrum."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ._compression import compress, expand

_COMPRESSIONS = (None, "sqrt", "log", "log1p", "db")
_FLOOR = 1e-3


class Scale(NamedTuple):
    """How the values of `Features` were made from the magnitudes of a spectrum.

    The magnitudes were raised to `power`, and then compressed. Code that needs the original
    magnitudes, such as the decoder that detects key strikes, undoes both steps.

    Parameters
    ----------
    compression : {"sqrt", "log", "log1p", "db"} or None, default=None
        ``"sqrt"`` is the square root. ``"log1p"`` is ``log(1 + x / floor)``, and ``"log"`` is the
        same divided by ``log(1 + 1 / floor)``, as our front ends compute it. ``"db"`` is
        ``20 * log10(x)``. None means that the values are not compressed.
    floor : float, default=1e-3
        The value at which ``"log"`` and ``"log1p"`` turn from linear to logarithmic.
    power : float or None, default=1.0
        The exponent of the magnitudes, such as 2 for a power spectrum. None means that the values
        are not a spectrum, as in a cepstrum or in standardised features.
    per_frame : bool, default=False
        Whether each frame was brought to the same level, so that attacks no longer show.

    See Also
    --------
    Features : The frames of a recording, which state their scale.

    Examples
    --------
    >>> Scale("db").to_magnitudes(np.array([-20.0, 0.0])).tolist()
    [0.1, 1.0]
    """

    compression: str | None = None
    floor: float = _FLOOR
    power: float | None = 1.0
    per_frame: bool = False

    def to_magnitudes(self, values: np.ndarray) -> np.ndarray:
        """Undo the compression and the power.

        Parameters
        ----------
        values : ndarray
            Values on this scale.

        Returns
        -------
        ndarray
            The magnitudes that they were made from.
        """
        if self.power is None:
            raise ValueError("Values that are no spectrum cannot be turned into magnitudes.")
        return expand(values, self.compression, self.floor) ** (1 / self.power)

    def from_magnitudes(self, magnitudes: np.ndarray) -> np.ndarray:
        """Apply the power and the compression.

        Parameters
        ----------
        magnitudes : ndarray
            The magnitudes of a spectrum, as floats.

        Returns
        -------
        ndarray
            A new array of values on this scale.
        """
        if self.power is None:
            raise ValueError("Values that are no spectrum cannot be made from magnitudes.")
        return compress(magnitudes**self.power, self.compression, self.floor)


_NAMED = {"linear": Scale(), "power": Scale(power=2.0), **{c: Scale(c) for c in _COMPRESSIONS[1:]}}


def _check_scale(scale: Any) -> Scale | None:
    if scale is None:
        return None
    found = Scale(*scale) if isinstance(scale, tuple) else _NAMED.get(str(scale))
    if found is None:
        raise ValueError(f"scale must be a Scale, None or one of {list(_NAMED)}; got {scale!r}.")
    is_positive = found.floor > 0 and (found.power is None or found.power > 0)
    if found.compression not in _COMPRESSIONS or not is_positive:
        raise ValueError(
            f"A Scale needs one of the compressions {_COMPRESSIONS}, and a positive floor and "
            f"power; got {found}."
        )
    # A floor that is not used must not make two scales differ.
    return found if found.compression in ("log", "log1p") else found._replace(floor=_FLOOR)


def check_scales(scale: Any, n_modalities: int) -> Scale | list[Scale | None] | None:
    """Convert the `scale` of `Features` to one for all modalities, or a list if they differ."""
    if not isinstance(scale, list):
        return _check_scale(scale)
    if len(scale) != n_modalities:
        raise ValueError(f"Got {len(scale)} scales for {n_modalities} modalities.")
    scales = [_check_scale(own) for own in scale]
    return scales[0] if len(set(scales)) == 1 else scales


def scale_of_old_features(settings: Mapping[str, Any], n_modalities: int) -> Any:
    """Work out the scale of `Features` that 0.1 or 0.2 pickled, from their front end's settings."""
    if "framewise" in settings:
        return Scale(power=None)
    if member := next((key for key in settings if key.endswith("__front end")), None):
        prefix = member.removesuffix("front end")  # only a union's first modality was ever read
        own = {
            key.removeprefix(prefix): settings[key] for key in settings if key.startswith(prefix)
        }
        return scale_of_old_features(own, n_modalities)
    if "compression" not in settings:
        return None
    per_frame = settings.get("norm") in ("frame_max", "frame_l2")
    scale = Scale(settings["compression"], settings.get("floor", _FLOOR), 1.0, per_frame)
    if "gammas" not in settings:
        return scale
    power = float(np.ravel(settings["gammas"])[0]) * (settings["output"] in ("all", "spectrum"))
    return [scale._replace(power=power or None)] + [scale._replace(power=None)] * (n_modalities - 1)
