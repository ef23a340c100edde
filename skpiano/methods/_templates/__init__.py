"""What the template methods share: learning from labelled frames, and filling in missing keys."""

from ._divergence import TINY, beta_divergence, gradient_parts
from ._generic import generic_templates
from ._learning import isolate, learn_templates
from ._missing import MissingKeysWarning, fill_missing_keys, transpose
from ._noise import steady_noise

__all__ = ["MissingKeysWarning"]
