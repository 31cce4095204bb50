"""Phase-type laws: evaluation, sampling, algebra, structure, files and adapters."""

from phqueue.distributions._combine import maximum, minimum, mixture
from phqueue.distributions._phase_type import PhaseType

__all__ = ["PhaseType", "maximum", "minimum", "mixture"]
