"""How long the studies take with default options, on `steel` and on the known designs of two companies.

Usage: python -m benchmarks.study_times [STUDY...]
"""

import sys
import tempfile
from pathlib import Path

from benchmarks import networks
from benchmarks.command import resilnet

STEEL_SECONDS, COMPANY_SECONDS = 300, 60
DESIGNS = {"company-single": "company", "device-maker": "device-maker"}
"""Whose known design each company is studied with."""


def main(chosen: list[str]) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        run = Path(scratch, "run")
        cases: list[tuple[str, str, list[object]]] = [
            ("strategies", "steel", ["steel"]),
            ("sweep", "steel", ["steel", "--vary", "capacity", "--factors", "0.8:1.2:5"]),
            ("foresight", "steel", ["steel"]),
            ("stress", "steel", [run]),
            ("simulate", "steel", [run]),
        ]
        for network, known in DESIGNS.items():
            networks.known_design(known).to_csv(design := Path(scratch, f"{known}.csv"), index=False)
            cases += [
                (name, network, [networks.source(network), "--design", design])
                for name in ("worth", "stress")
            ]
        cases = [case for case in cases if case[0] in chosen or not chosen]
        if any(run in arguments for _, _, arguments in cases):
            resilnet("solve", "steel", "--evaluations", 200, "--out", run)
        for name, network, arguments in cases:
            measured = resilnet("study", name, *arguments, "--out", Path(scratch, f"{name}-{network}"))
            target = STEEL_SECONDS if network == "steel" else COMPANY_SECONDS
            verdict = "" if measured.seconds < target else f", over {target} s"
            taken = f"{measured.seconds:.0f} s, {measured.cpu_seconds:.0f} CPU s, {measured.megabytes:.0f} MB"
            print(f"{name} on {network}: {taken}{verdict}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
