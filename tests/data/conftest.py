import csv
import io
from datetime import datetime

import numpy as np
import pytest


@pytest.fixture(scope="session")
def customers(root):
    """The (arrival, start, end) date-times of the example log."""
    rows = list(csv.reader(io.StringIO((root / "case_studies/example_log.csv").read_text())))
    return [tuple(map(datetime.fromisoformat, row[1:])) for row in rows[1:]]


@pytest.fixture
def saved(tmp_path):
    """Write rows as a text file."""

    def save(rows, separator=",", encoding="utf-8", newline="\n", name="log.csv"):
        text = io.StringIO()
        csv.writer(text, delimiter=separator, lineterminator=newline).writerows(rows)
        (tmp_path / name).write_bytes(text.getvalue().encode(encoding))
        return tmp_path / name

    return save


@pytest.fixture(scope="session")
def assert_same():
    """Check a log against date-times, which may be in several sessions."""

    def check(log, *sessions, unit=1.0):
        gaps, waits, services = [], [], []
        for rows in sessions:
            times = np.array([[(t - rows[0][0]).total_seconds() for t in row] for row in rows])
            gaps += np.diff(times[:, 0]).tolist()
            waits += (times[:, 1] - times[:, 0]).tolist()
            services += (times[:, 2] - times[:, 1]).tolist()
        found = log.interarrival_times, log.waits, log.service_times
        for read, true in zip(found, (gaps, waits, services), strict=True):
            np.testing.assert_allclose(np.sort(read) * unit, np.sort(true), atol=1e-3)

    return check
