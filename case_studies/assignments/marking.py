"""Runs the checks of an assignment, and reports on each."""

import sys
from collections.abc import Callable

import numpy as np


class WrongAnswerError(Exception):
    pass


def expect(found: object, wanted: object, what: str, rel: float = 1e-6) -> None:
    """Complain, without giving the answer away, unless `found` is close to `wanted`."""
    if np.shape(found) != np.shape(wanted) or not np.allclose(found, wanted, rel, 1e-12):
        raise WrongAnswerError(f"{what} is not {found}")


def mark(*checks: Callable[[], None]) -> None:
    """Print a line for each check, and exit with status 1 unless all pass."""
    passed = 0
    for number, check in enumerate(checks, 1):
        try:
            check()
        except NotImplementedError:
            print(f"Part {number}: not done yet")
        except WrongAnswerError as error:
            print(f"Part {number}: wrong; {error}")
        except Exception as error:
            print(f"Part {number}: raised {type(error).__name__}: {error}")
        else:
            print(f"Part {number}: right")
            passed += 1
    sys.exit(passed < len(checks))
