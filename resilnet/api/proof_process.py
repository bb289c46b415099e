"""Bounds the cost in a process of its own.

On a thread, the proof would wait for the interpreter's lock thousands of times while a search runs, and get
only as far as luck allowed. A process can also be ended in the middle of an LP.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from dataclasses import replace

from resilnet.core.effort import Effort
from resilnet.core.protocol import Proof
from resilnet.models import AnyNetwork, model_of
from resilnet.processes import serving_command


class ProofProcess:
    """Starts at once. Its `proof` stays empty until it has ended, and for good if it cannot run."""

    def __init__(self, network: AnyNetwork, seconds: float, deadline: float) -> None:
        """`seconds` and `deadline` are those of its `Effort`. Raises OSError if no process can be started."""
        self.proof, self._sent = Proof({}), threading.Event()
        command = serving_command(__name__)
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        copy = replace(network)  # whose cache the search does not fill meanwhile
        request = copy, seconds, deadline
        self._thread = threading.Thread(target=self._exchange, args=(request,), name="proof", daemon=True)
        self._thread.start()

    def _exchange(self, request: object) -> None:
        process = self._process
        assert process.stdin and process.stdout
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            pickle.dump(request, process.stdin, pickle.HIGHEST_PROTOCOL)
            process.stdin.flush()
            self._sent.set()
            self.proof = pickle.load(process.stdout)

    def has_ended(self, seconds: float) -> bool:
        """Wait for up to this long."""
        self._thread.join(seconds)
        return not self._thread.is_alive()

    def end(self, seconds: float) -> None:
        """Ask for what is proven so far, and wait for up to this long for the answer."""
        process = self._process
        assert process.stdin and process.stdout
        try:
            if self._sent.is_set():
                process.stdin.close()
                self._thread.join(seconds)
        finally:
            process.kill()
            process.wait()
        self._thread.join()
        for pipe in (process.stdin, process.stdout):
            with contextlib.suppress(OSError):
                pipe.close()


def serve() -> None:
    """The other side. The end of its input, as when the caller dies, is the request to stop."""
    with contextlib.suppress(BrokenPipeError, EOFError, pickle.UnpicklingError):
        network, seconds, deadline = pickle.load(sys.stdin.buffer)
        model, effort = model_of(network), Effort(seconds, deadline)
        # This loads the solver, which on Windows can hang while a thread reads input.
        model.lower_bounds([], effort)
        threading.Thread(target=_stop_at_end_of_input, args=(effort.stop,), daemon=True).start()
        pickle.dump(model.lower_bounds(["cost"], effort), sys.stdout.buffer)
        sys.stdout.buffer.flush()
    os._exit(0)  # without waiting for a solver that was left behind


def _stop_at_end_of_input(stop: threading.Event) -> None:
    os.read(sys.stdin.fileno(), 1)
    stop.set()
