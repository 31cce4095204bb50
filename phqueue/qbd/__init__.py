"""Quasi-birth-death processes."""

from phqueue.qbd._count_law import CountLaw
from phqueue.qbd._process import QBD

__all__ = ["QBD", "CountLaw"]
