"""The search, from a network to a saved run."""

from collections.abc import Iterable, Sequence
from random import Random

from resilnet.api.checking import load_checked
from resilnet.api.hazard_fitting import fit_scenarios
from resilnet.api.progress import Listener, compile_seconds, ignore, reporting
from resilnet.api.saving import Folder, run_folder
from resilnet.api.searching import TimedSearch
from resilnet.api.starting import starting_designs
from resilnet.clock import command_start
from resilnet.core.objectives import choose_objectives, varying_objectives
from resilnet.loading import NetworkSource, load_network, with_scenarios
from resilnet.models import model_of
from resilnet.moea.search import Search
from resilnet.moea.search_options import SearchOptions
from resilnet.network.service import with_service
from resilnet.results.run import Run
from resilnet.stopping import stop_requests
from resilnet.workers import check_scheduler, open_workers

_PATIENCE = 0.2
"""Seconds for a worker to end. The search has already awaited it, for as long as the limit allows."""


def solve(
    network: NetworkSource,
    *,
    algorithm: str = "nsga2",
    objectives: str | Iterable[str] | None = None,
    time: float | None = None,
    evaluations: int | None = None,
    stagnation: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    archive: int | None = None,
    start: Run | Folder | Sequence[Run | Folder] | None = None,
    resume: bool = False,
    out: Folder | None = None,
    progress: Listener | None = None,
    min_service: float | str | None = None,
    calm_service: float | str | None = None,
) -> Run:
    """Search for a Pareto front of feasible plans.

    The search ends at the first limit that it reaches, or at Ctrl-C, and keeps what it has found. The same
    seed and `evaluations` give the same front with any number of workers, and on a cluster.

    Args:
        network: A network, or anything that `load_network` takes.
        algorithm: "nsga2", "nsga3", or "random" as a yardstick.
        objectives: The objectives to trade off, as names or comma-separated text. By default, the network's.
        time: Seconds for the whole call. It is 60 if `evaluations` is not given either.
        evaluations: The most evaluations to make. An evaluation judges one design in every scenario.
        stagnation: Stop after this many evaluations that add nothing; 0 never does. By default, by size.
        seed: The seed of the random choices.
        workers: The number of cores to use. By default, all.
        scheduler: The address of a Dask scheduler, whose workers then make the evaluations.
        archive: The most plans to keep. By default, as many as memory and the time limit allow.
        start: One or more earlier runs, whose designs the search begins with. Their networks may differ.
        resume: Go on with a search that was killed in `out`, from its last checkpoint.
        out: A new or empty folder to save the run in.
        progress: Called with a `Progress` between generations, and at least every 5 seconds.
        min_service: Replaces that setting for this run: a share, or text such as "95%".
        calm_service: Likewise, for the floor in scenarios with no disruption or outage.

    Returns:
        The run. Each of its plans has passed the recheck.

    Raises:
        InputError: If the network or an option cannot be used.
        NoFeasiblePlan: If no plan that keeps every rule was found.
    """
    started = command_start()
    options = SearchOptions(algorithm, time, evaluations, stagnation, seed, workers, archive)
    check_scheduler(scheduler, workers)
    with reporting(progress or ignore, started) as reporter:
        loaded = load_network(network)
        if min_service is not None or calm_service is not None:
            loaded = with_service(with_scenarios(loaded, "A floor on service"), min_service, calm_service)
        loaded = load_checked(loaded)
        chosen, designs = choose_objectives(objectives, loaded), starting_designs(start, loaded)
        with run_folder(out, loaded, resume=resume) as save:
            model = model_of(loaded)
            reporter.compiled(compile_seconds(model.prepare, reporter))
            with stop_requests() as stop:
                if (fitted := fit_scenarios(loaded, solve, options.time)) is not loaded:
                    model = model_of(fitted)
                encoding = model.encoding(varying_objectives(fitted, chosen), Random(options.seed))
                search = Search(encoding, options, designs)
                timed = TimedSearch(model, search, out, reporter)
                # The run is saved before the workers are dismissed, since a cluster may not answer.
                with open_workers(search.pipeline.job, search.threads, scheduler, _PATIENCE) as team:
                    run = save(timed.run(chosen, team, stop))
                    timed.discard_checkpoint()
            return run
