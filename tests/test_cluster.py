"""A real Dask scheduler and two worker processes, all on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time

import pandas as pd
import pytest

import resilnet
from resilnet import cluster as dask_workers
from tests.networks import company, random_tables

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
SEARCH = {"evaluations": 1500, "archive": 30, "seed": 3}


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        self.scheduler = self.start(
            "dask_scheduler", "--port", "0", "--scheduler-file", folder / "scheduler.json"
        )
        for _ in range(600):
            try:
                self.address = json.loads((folder / "scheduler.json").read_text())["address"]
                break
            except (OSError, ValueError):
                time.sleep(0.1)

    def start(self, module, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.{module}", *map(str, arguments), *LOOPBACK]
        environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(self.folder)}
        self.processes.append(subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL))
        return self.processes[-1]

    def add_workers(self, count):
        started = [
            self.start("dask_worker", self.address, "--nthreads", 1, "--no-nanny") for _ in range(count)
        ]
        with dask_workers.distributed.Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(count, 60)
        return started

    def stop(self):
        for process in self.processes:
            process.kill()
            process.wait()


@pytest.fixture
def cluster(tmp_path):
    running = Cluster(tmp_path)
    yield running
    running.stop()


def killing(process, after):
    def progress(state):
        if state.evaluations >= after:
            process.kill()

    return progress


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_nothing_is_lost_with_a_worker(cluster, monkeypatch):
    first, second = cluster.add_workers(2)
    messages, submit = [], dask_workers.distributed.Client.submit
    monkeypatch.setattr(
        dask_workers.distributed.Client,
        "submit",
        lambda client, *task, **options: messages.append(task[-1]) or submit(client, *task, **options),
    )
    remote = resilnet.solve(
        "six-tier-small", scheduler=cluster.address, progress=killing(first, 600), **SEARCH
    )
    assert first.wait()
    assert remote.info["options"]["workers"] == 2
    pd.testing.assert_frame_equal(
        remote.front, resilnet.solve("six-tier-small", **SEARCH).front, check_exact=True
    )
    assert len(messages) > 9
    assert not any(
        b"resilnet.network.records" in message for message in messages if isinstance(message, bytes)
    )

    for network, evaluations in (("oil-storage", 200), (company(), 40)):
        fronts = [
            resilnet.solve(network, scheduler=address, evaluations=evaluations).front
            for address in (cluster.address, None)
        ]
        pd.testing.assert_frame_equal(*fronts, check_exact=True)

    cluster.add_workers(2)
    network, options = random_tables(6), {"seeds": 2, "evaluations": 200, "objectives": "cost,non_resiliency"}
    remote = resilnet.validate(network, scheduler=cluster.address, progress=killing(second, 5), **options)
    assert second.wait()
    assert (remote.coverage, len(remote.reference)) == ("complete", 15)
    local = resilnet.validate(network, reference=remote.reference, **options)
    pd.testing.assert_frame_equal(remote.summary, local.summary)


def test_nothing_is_lost_with_the_scheduler(cluster, monkeypatch):
    monkeypatch.setattr(dask_workers, "CONNECT_SECONDS", 1.0)
    with pytest.raises(resilnet.InputError, match="has no workers"):
        resilnet.solve("six-tier-small", scheduler=cluster.address, **SEARCH)
    cluster.add_workers(1)
    with pytest.warns(RuntimeWarning, match="run on this machine"):
        remote = resilnet.solve(
            "six-tier-small", scheduler=cluster.address, progress=killing(cluster.scheduler, 300), **SEARCH
        )
    assert "The cluster failed" in remote.info["outcome"]["cluster_fallback"]
    pd.testing.assert_frame_equal(
        remote.front, resilnet.solve("six-tier-small", **SEARCH).front, check_exact=True
    )


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="a process cannot be frozen here")
def test_a_run_is_saved_though_a_worker_has_stopped(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(dask_workers, "_CLOSING_SECONDS", 0.5)
    (worker,) = cluster.add_workers(1)

    def freeze(state):
        if state.phase == "finishing":
            worker.send_signal(signal.SIGSTOP)

    run = resilnet.solve(
        "four-tier-small", scheduler=cluster.address, evaluations=60, progress=freeze, out=tmp_path / "run"
    )
    assert len(resilnet.load_run(tmp_path / "run").front) == len(run.front)


def test_an_address_with_no_scheduler_gets_a_message(monkeypatch):
    monkeypatch.setattr(dask_workers, "CONNECT_SECONDS", 0.3)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        with pytest.raises(resilnet.InputError, match="No Dask scheduler answers"):
            resilnet.solve("four-tier-small", scheduler=f"tcp://127.0.0.1:{unanswered.getsockname()[1]}")
