"""The time and peak memory of `phqueue analyze` on generated logs of up to a million rows."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--rows", type=int, nargs="+", default=[250_000, 500_000, 1_000_000])
args = parser.parse_args()

maker = Path(__file__).resolve().parents[1] / "make_example_log.py"
print("     rows  seconds  peak MB")
with tempfile.TemporaryDirectory() as folder:
    for rows in args.rows:
        make = [sys.executable, maker, "--out", folder, "--customers", str(rows)]
        subprocess.run(make, check=True, stdout=subprocess.DEVNULL)
        command = [sys.executable, "-m", "phqueue", "analyze", f"{folder}/example_log.csv"]
        start = time.perf_counter()
        child = subprocess.Popen(
            [*command, "--report", f"{folder}/r.html"], stdout=subprocess.DEVNULL
        )
        _, child.returncode, usage = os.wait4(child.pid, 0)
        assert child.returncode == 0
        peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        print(f"{rows:9,} {time.perf_counter() - start:8.1f} {peak:8.0f}")
