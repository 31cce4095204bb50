"""How far to trust an answer from moments: ground truth, errors, ranges and sweeps."""

from phqueue.study._truth import GroundTruth, ground_truth

__all__ = ["GroundTruth", "ground_truth"]
