"""Recordings: SigMF, raw and packed files, read in pieces."""

from .reader import Recording

__all__ = ["Recording"]
