"""Checkpoints of a search in its run folder."""

from dataclasses import asdict
from importlib import metadata
from os import PathLike
from pathlib import Path
from time import monotonic

from resilnet.errors import InputError
from resilnet.evaluation.kernels.compiling import source_digest
from resilnet.files import CLAIM
from resilnet.models import AnyNetwork
from resilnet.moea.checkpoint import read_checkpoint, write_checkpoint
from resilnet.moea.search import Search

CHECKPOINT = "checkpoint.zip"
INTERVAL = 15.0
"""Seconds between checkpoints, at least."""
SHARE = 0.02
"""Most of the time that they may take."""
_BYTES_A_SECOND = 300e6
"""An ordinary disk writes this fast."""


class Checkpoints:
    def __init__(self, network: AnyNetwork, search: Search, folder: Path) -> None:
        self.network, self.search, self.path = network, search, folder / CHECKPOINT
        self.last, self.writing_seconds = monotonic(), 0.0

    def resume(self) -> None:
        """Take up the last checkpoint, if there is one."""
        if self.path.exists():
            self.search.restore(read_checkpoint(self.path, self._identity(), self.search.encoding.records))

    def keep(self) -> None:
        """Write one if it is due. Call this between generations."""
        is_due = monotonic() - self.last >= max(INTERVAL, self._seconds_lost() / SHARE)
        if is_due and (state := self.search.state()) is not None:
            began = monotonic()
            write_checkpoint(self.path, self._identity(), state)
            self.last = monotonic()
            self.writing_seconds = self.last - began

    def _seconds_lost(self) -> float:
        """By the next one: in writing it, and while workers idle until the last task under way has ended."""
        writing = max(self.writing_seconds, self.search.state_bytes() / _BYTES_A_SECOND)
        return writing + self.search.pipeline.longest_task / 2

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)

    def _identity(self) -> dict[str, object]:
        network = self.network
        options = {
            name: value
            for name, value in asdict(self.search.options).items()
            if name not in ("time", "workers")
        }
        return options | {
            "network": [network.fingerprint, asdict(network.labels)],
            "objectives": self.search.archive.columns,
            "version": [metadata.version("resilnet"), source_digest()],
        }


def is_abandoned(out: str | PathLike[str] | None) -> bool:
    """Whether the folder to resume in holds a search that never finished."""
    if out is None:
        raise InputError("resume needs the folder of the search. Give it as out.")
    if Path(out, "run.json").exists():
        raise InputError(f"The run in {out} is finished. To search on from its designs, give it as start.")
    return Path(out, CLAIM).exists() or Path(out, CHECKPOINT).exists()
