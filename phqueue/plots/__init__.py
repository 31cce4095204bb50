"""Matplotlib figures of laws, fits, queues and studies."""

import importlib
from typing import Any

_HOMES = {
    "_queue": "queue_length waiting_time",
    "_phases": "phase_diagram",
    "_fit": "density cdf tail qq",
    "_study": "study_densities study_queue_lengths study_errors accumulated_errors",
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"phqueue.plots.{home}"), name)
    raise AttributeError(f"module 'phqueue.plots' has no attribute {name!r}")
