"""Queue models, their one result type, and simulation."""

from phqueue.queues._exact import phph1, phphc
from phqueue.queues._from_moments import gigi1, gigic
from phqueue.queues._result import SolvedQueue
from phqueue.queues._simulation import simulate
from phqueue.queues._staffing import staff

__all__ = ["SolvedQueue", "gigi1", "gigic", "phph1", "phphc", "simulate", "staff"]
