"""`Features` as a pandas DataFrame, and back."""

from typing import Any

import numpy as np

from ..containers import Features

_KEY = "skpiano"  # the entry of DataFrame.attrs that holds the frame rate and the other fields


def features_to_table(features: Features, columns: np.ndarray) -> Any:
    """Convert features to a DataFrame with a row for each frame, indexed by time in seconds."""
    import pandas

    index = pandas.Index(features.times, name="time")
    table = pandas.DataFrame(features.values, index=index, columns=columns, copy=False)
    table.attrs[_KEY] = {
        "frame_rate": features.frame_rate,
        "frequencies": None if features.frequencies is None else features.frequencies.tolist(),
        "modalities": features.modalities,
        "settings": features.settings,
        "scale": features.scale,
        "columns": list(columns),
    }
    return table


def table_to_features(item: Any) -> Any:
    """Convert a DataFrame from `features_to_table` back. Anything else is returned as it is."""
    fields = dict(getattr(item, "attrs", {}).get(_KEY, {}))
    if not fields:
        return item
    times = np.arange(len(item)) / fields["frame_rate"]
    same_columns = list(getattr(item, "columns", ())) == fields.pop("columns")
    if not same_columns or not np.allclose(item.index, times):
        raise ValueError(
            "The rows or columns of this DataFrame are no longer those that the front end gave. "
            "State its frame rate with Features(table, frame_rate)."
        )
    return Features(item.to_numpy(), **fields)
