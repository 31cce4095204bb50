"""Phase-type laws built exactly from moments, with no search for a fit."""

from phqueue.matching._minimal import minimal_acyclic

__all__ = ["minimal_acyclic"]
