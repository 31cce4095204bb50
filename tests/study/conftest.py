import json

import pytest
from scipy import stats


def scaled(text, mean):
    name, arguments = text.rstrip(")").split("(")
    family = getattr(stats, name)
    values = [float(value) for value in arguments.split(",")]
    shapes, rest = values[: family.numargs], values[family.numargs :]
    loc, scale = rest + [0, 1][len(rest) :]
    factor = mean / family(*shapes, loc, scale).mean()
    return family(*shapes, loc * factor, scale * factor)


@pytest.fixture(scope="session")
def panel(shared):
    """The reference queues, with their laws as SciPy laws."""
    queues = json.loads((shared / "reference" / "accuracy_panel.json").read_text())
    for queue in queues:
        queue["laws"] = scaled(queue["arrival"], 1), scaled(queue["service"], queue["load"])
    return queues
