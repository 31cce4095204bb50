import subprocess
import sys
import time

import pandas as pd
import pytest
from scipy import stats

import phqueue as pq
from phqueue.study import sweep

SCRIPT = """
from scipy import stats
pairs = [(stats.gamma(a), stats.lognorm(s)) for a in (0.6, 2.5) for s in (0.4, 0.8)]
options = {"loads": (0.3, 0.5, 0.6, 0.7, 0.8), "counts": (2, 3)}
"""
exec(SCRIPT, CASES := {})


def run(**more):
    return sweep(CASES["pairs"], **CASES["options"], **more)


@pytest.fixture(scope="module")
def straight():
    return run(workers=1).to_frame()


def test_a_row_is_that_of_the_study(straight):
    arrival, service = CASES["pairs"][0]
    scaled = stats.lognorm(0.4, scale=0.3 * arrival.mean() / service.mean())
    error = pq.study.moment_study(arrival, scaled, (2,)).error(2)
    assert len(straight) == 40 and straight.l1_error[0] == pytest.approx(error, rel=1e-4)


def test_a_killed_sweep_resumes_on_other_workers(straight, tmp_path):
    call = f"pq.study.sweep(pairs, **options, workers=1, directory={str(tmp_path)!r})"
    with subprocess.Popen([sys.executable, "-c", f"{SCRIPT}import phqueue as pq\n{call}"]) as child:
        while len(list(tmp_path.glob("*.json"))) < 8 + 6 and child.poll() is None:
            time.sleep(0.002)
        child.kill()
    resumed = run(workers=2, directory=tmp_path)
    assert 6 <= resumed.reused < 20
    pd.testing.assert_frame_equal(resumed.to_frame(), straight, check_exact=True)

    for path in tmp_path.glob("*.json"):
        if "l1_error" in path.read_text():
            path.write_text(path.read_text()[:-20])
            break
    with pytest.warns(pq.DataWarning, match="damaged"):
        again = run(workers=1, directory=tmp_path)
    assert again.reused == 19 and again.to_frame().equals(straight)


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")
def test_dask_gives_the_same(straight):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, processes=True, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        pd.testing.assert_frame_equal(run(client=client).to_frame(), straight, check_exact=True)


def test_a_failure_is_recorded_and_the_rest_go_on(tmp_path):
    pairs = {"=1+1": CASES["pairs"][0]}
    with pytest.warns(pq.PhqueueWarning, match="1 of 2 rows failed"):
        result = sweep(pairs, loads=(0.5, 1.2), counts=(2,), workers=1)
    assert "load is 1.2" in result.failures[0]["failure"]
    result.save(tmp_path / "s.csv")
    assert pd.read_csv(tmp_path / "s.csv").pair[0] == "'=1+1"
