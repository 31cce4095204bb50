"""Fitting phase-type laws to moments, shapes and samples."""

from phqueue.fitting import targets
from phqueue.fitting._goodness import goodness_of_fit
from phqueue.fitting._law_fit import fit_distribution
from phqueue.fitting._moment_fit import fit_moments
from phqueue.fitting._optimisers._adam import Adam
from phqueue.fitting._result import Fit
from phqueue.fitting._sample_fit import fit_density, fit_samples

__all__ = [
    "Adam",
    "Fit",
    "fit_density",
    "fit_distribution",
    "fit_moments",
    "fit_samples",
    "goodness_of_fit",
    "targets",
]
