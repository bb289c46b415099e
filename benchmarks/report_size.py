"""The size of report.html, and what writing it adds to `solve`.

Usage: python -m benchmarks.report_size SECONDS NETWORK...
"""

import sys
import time

import resilnet
from benchmarks.networks import source
from resilnet.reporting.report import report_html

TARGET_MEGABYTES = 15


def main(seconds: float, networks: list[str]) -> None:
    print("network  plans  MB  CPU seconds")
    for network in networks:
        run = resilnet.solve(source(network), time=seconds)
        began = time.process_time()
        megabytes = len(report_html(run).encode()) / 1e6
        took = time.process_time() - began
        verdict = "" if megabytes < TARGET_MEGABYTES else f"  over {TARGET_MEGABYTES} MB"
        print(f"{run.network.name}  {len(run.front)}  {megabytes:.1f}  {took:.2f}{verdict}", flush=True)


if __name__ == "__main__":
    main(float(sys.argv[1]), sys.argv[2:])
