"""Generate example_log.csv: one working day of an invented service desk with one server.

Gaps and service times are independent gamma draws, so the log meets every assumption of the
model. The gaps have mean 60 s and SCV 0.8, the services mean 42 s and SCV 0.4: a load of 0.7.
"""

import argparse
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

OPENING = datetime(2025, 3, 17, 8)


def generate(customers: int, seed: int) -> str:
    rng = np.random.default_rng(seed)
    arrivals = np.cumsum(rng.gamma(1 / 0.8, 60 * 0.8, customers))
    services = rng.gamma(1 / 0.4, 42 * 0.4, customers)
    lines = ["customer,arrival,service_start,service_end"]
    end = 0.0
    for number, (arrival, service) in enumerate(zip(arrivals, services, strict=True), 1):
        start = max(arrival, end)
        end = start + service
        stamps = (str(OPENING + timedelta(seconds=round(t))) for t in (arrival, start, end))
        lines.append(f"{number},{','.join(stamps)}")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("output"), help="folder to write to")
    parser.add_argument("--customers", type=int, default=600)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    path = args.out / "example_log.csv"
    path.write_text(generate(args.customers, args.seed), encoding="utf-8", newline="\n")
    print(f"Wrote {args.customers} customers to {path}")
