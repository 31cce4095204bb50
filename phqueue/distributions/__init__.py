"""Phase-type laws: evaluation, sampling, algebra, canonical forms, files and adapters."""

from phqueue.distributions._canonical import canonical_form
from phqueue.distributions._combine import maximum, minimum, mixture
from phqueue.distributions._monocyclic import monocyclic_form
from phqueue.distributions._phase_type import PhaseType
from phqueue.distributions._reduction import reduce_phases

__all__ = [
    "PhaseType",
    "canonical_form",
    "maximum",
    "minimum",
    "mixture",
    "monocyclic_form",
    "reduce_phases",
]
