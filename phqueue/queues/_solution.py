"""What a solver hands to the result type."""

from collections.abc import Callable
from typing import Any, NamedTuple

from phqueue.qbd import CountLaw


class Solution(NamedTuple):
    """The two laws of the number in the system, and a call that gives wait and sojourn."""

    queue_length: CountLaw
    seen_by_arrivals: CountLaw
    delays: Callable[[], tuple[Any, Any]]
