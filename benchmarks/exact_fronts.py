"""The exact solver against the reference fronts, which come from a separate implementation of the model.

    python -m benchmarks.exact_fronts

`four-tier-small` must give its whole front. On the six-tier networks, each proven point's cost must be the
least within its impact and non-resiliency, both loosened by 1e-6 for the file's rounding.
"""

import argparse
import time

import numpy as np

from benchmarks import networks
from resilnet import solve_exact
from resilnet.core.objectives import OBJECTIVES
from resilnet.evaluation.scorer import Scorer
from resilnet.exact.compiled_milp import CompiledMilp
from resilnet.exact.solvers import Highs, SolverCall
from resilnet.exact.subproblem import solve_subproblem


def proven_points(name: str) -> np.ndarray:
    return networks.reference_front(name).query("proven == 1")[list(OBJECTIVES)].to_numpy()


def whole_front(name: str, workers: int) -> bool:
    expected, run = proven_points(name), solve_exact(networks.source(name), workers=workers)
    found, outcome = run.front[list(OBJECTIVES)].to_numpy(), run.info["outcome"]
    same = found.shape == expected.shape and np.allclose(found, expected, rtol=1e-9)
    print(
        f"{name}: {len(found)} points, {'the same as' if same else 'NOT'} the reference's {len(expected)}; "
        f"{outcome['coverage']}; built in {outcome['build_seconds']:.2f} s of {outcome['seconds']:.1f} s",
        flush=True,
    )
    return same and outcome["coverage"] == "complete"


def each_point(name: str) -> bool:
    network, started = networks.load(name), time.process_time()
    formulation, scorer = CompiledMilp(network, OBJECTIVES), Scorer(network)
    built, solver, errors = time.process_time() - started, Highs(formulation.program), []
    for point in proven_points(name):
        limits = np.r_[np.inf, point[1:] * (1 + 1e-6)]
        answer = solve_subproblem(formulation.program, solver, SolverCall(np.array([1.0, 0.0, 0.0]), limits))
        score = scorer(formulation.plan(answer.x)) if answer.x is not None and answer.proven else None
        sound = score and score.feasible and (score.objectives <= limits * (1 + 1e-9)).all()
        errors.append(abs(score.cost / point[0] - 1) if score and sound else np.inf)
        if errors[-1] > 1e-5:
            print(f"  {point} differs: {score and (score.objectives, score.violations)}", flush=True)
    matched = sum(error <= 1e-5 for error in errors)
    print(
        f"{name}: {matched} of {len(errors)} proven costs matched, the worst to {max(errors):.1e}; "
        f"built in {built:.2f} s of {time.process_time() - started:.0f} s of CPU",
        flush=True,
    )
    return matched == len(errors)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--workers", type=int, default=1)
    arguments = parser.parse_args()
    results = [whole_front("four-tier-small", arguments.workers)]
    results += [each_point(name) for name in ("six-tier-small", "six-tier-routes")]
    if not all(results):
        raise SystemExit("The exact solver and a reference front disagree.")


if __name__ == "__main__":
    main()
