"""Queue models, their one result type, and simulation."""

from phqueue.queues._exact import phph1, phphc
from phqueue.queues._result import SolvedQueue
from phqueue.queues._simulation import simulate

__all__ = ["SolvedQueue", "phph1", "phphc", "simulate"]
