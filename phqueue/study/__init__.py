"""How far to trust an answer from moments: ground truth, errors, ranges and sweeps."""

from phqueue.study._moment_study import moment_study
from phqueue.study._range import answer_range
from phqueue.study._sweep import sweep
from phqueue.study._truth import ground_truth

__all__ = ["answer_range", "ground_truth", "moment_study", "sweep"]
