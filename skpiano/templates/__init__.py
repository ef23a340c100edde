"""What the template methods share: a generic piano, and keys filled in from their neighbours."""

from ._generic import generic_templates
from ._missing import MissingKeysWarning, fill_missing_keys, transpose

__all__ = ["MissingKeysWarning", "fill_missing_keys", "generic_templates", "transpose"]
