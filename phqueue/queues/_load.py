"""The servers, the room and the load of a queue, checked against each other."""

import math

from phqueue._checks import as_count
from phqueue.errors import InputError, UnstableQueueError


def as_room(servers: object, capacity: object) -> tuple[int, int | None]:
    """Return the number of servers and the capacity, checked against each other."""
    count = as_count(servers, "servers")
    if capacity is None:
        return count, None
    room = as_count(capacity, "capacity")
    if room < count:
        raise InputError(
            f"capacity is {room}, fewer than the {count} servers. The capacity counts those in "
            f"service too: give at least {count}, or None for unlimited room."
        )
    return count, room


def fewest_stable(offered: float) -> int:
    """Return the fewest servers that keep up with this many erlangs."""
    return math.floor(offered * (1 + 1e-12)) + 1


def check_load(gap: float, service: float, servers: int, capacity: int | None) -> float:
    """Return each server's load from the two means, refusing a queue with no steady state."""
    offered = service / gap
    if capacity is None and offered / servers >= 1 - 1e-12:
        raise UnstableQueueError(
            f"the load is {offered / servers:.6g}, so the queue grows without end: the mean "
            f"service time is {service:.6g} and the mean gap {gap:.6g}. Use at least "
            f"{fewest_stable(offered)} servers, faster service or a capacity."
        )
    return offered / servers
