"""Queueing analysis from moments, samples or event logs, by phase-type fitting."""

import importlib
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "errors": "PhqueueError InputError InfeasibleMomentsError UnstableQueueError "
    "ModelTooLargeError NumericalError FitError PhqueueWarning ApproximationWarning "
    "ConvergenceWarning DataWarning",
    "moments": "raw_moments sample_moments check_moments",
    "distributions": "PhaseType minimum maximum mixture",
    "distributions._monocyclic": "monocyclic_form",
    "distributions._canonical": "canonical_form",
    "distributions._reduction": "reduce_phases",
    "qbd": "QBD",
    "fitting._result": "Fit",
    "fitting._moment_fit": "fit_moments",
    "fitting._optimisers._adam": "Adam",
    "fitting._law_fit": "fit_distribution",
    "fitting._sample_fit": "fit_samples",
    "fitting._goodness": "goodness_of_fit",
    "queues": "phph1 phphc gigi1 gigic staff SolvedQueue",
    "queues._simulation": "simulate",
    "data": "read_log read_durations EventLog",
    "analysis": "analyze Analysis",
}


def __getattr__(name: str) -> Any:
    if name in ("matching", "study", "plots"):
        return importlib.import_module(f"phqueue.{name}")
    if name == "targets":
        return importlib.import_module("phqueue.fitting.targets")
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"phqueue.{home}"), name)
    raise AttributeError(f"module 'phqueue' has no attribute {name!r}")
