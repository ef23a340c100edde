"""Checks that anyone's transcriber keeps the contract, as our own must."""

from ._transcriber import check_transcriber

__all__ = ["check_transcriber"]
