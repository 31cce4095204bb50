"""Reading event logs and traces as people save them. Nothing here knows of queueing models."""

from phqueue.data._log import EventLog

__all__ = ["EventLog"]
