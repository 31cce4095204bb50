"""The exceptions and warnings of phqueue."""

from typing import Any


class PhqueueError(Exception):
    """Base class of every error that phqueue raises."""


class InputError(PhqueueError, ValueError):
    """An argument or a file cannot be used. The message names the cause and the remedy."""


class InfeasibleMomentsError(InputError):
    """No law on the non-negative numbers has the given moments."""


class UnstableQueueError(InputError):
    """Work arrives at least as fast as it is served, so there is no steady state."""


class ModelTooLargeError(InputError):
    """The model is past a stated size limit, and was refused before anything was allocated."""


class NumericalError(PhqueueError, ArithmeticError):
    """A computation could not reach the accuracy that it promises."""


class FitError(PhqueueError):
    """A fit missed its tolerance.

    Attributes
    ----------
    fit : Fit or None
        The best attempt.
    """

    def __init__(self, message: str, fit: Any = None) -> None:
        super().__init__(message)
        self.fit = fit


class PhqueueWarning(UserWarning):
    """Base class of every warning that phqueue gives."""


class ApproximationWarning(PhqueueWarning):
    """The answer is for a stated approximation of what was asked."""


class ConvergenceWarning(PhqueueWarning):
    """An iteration stopped before it had converged."""


class DataWarning(PhqueueWarning):
    """Something in the data was left out, is doubtful, or breaks the model's assumptions."""
