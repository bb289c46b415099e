"""Checkpoints of a search in its run folder."""

import contextlib
import warnings
from dataclasses import asdict
from importlib import metadata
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
        self.has_warned = False

    def resume(self) -> None:
        """Take up the last checkpoint, if there is one."""
        if self.path.exists():
            self.search.restore(read_checkpoint(self.path, self._identity(), self.search.encoding.records))

    def keep(self) -> None:
        """Write one if it is due. Call this between generations."""
        is_due = monotonic() - self.last >= max(INTERVAL, self._seconds_lost() / SHARE)
        if is_due and (state := self.search.state()) is not None:
            began = monotonic()
            try:
                write_checkpoint(self.path, self._identity(), state)
            except InputError as error:
                if not self.has_warned:
                    message = f"The search goes on, but may not be able to resume if it is killed. {error}"
                    warnings.warn(message, RuntimeWarning, stacklevel=1)
                self.has_warned = True
            self.last = monotonic()
            self.writing_seconds = self.last - began

    def _seconds_lost(self) -> float:
        """By the next one: in writing it, and while workers idle until the last task under way has ended."""
        writing = max(self.writing_seconds, self.search.state_bytes() / _BYTES_A_SECOND)
        return writing + self.search.pipeline.longest_task / 2

    def discard(self) -> None:
        with contextlib.suppress(OSError):
            self.path.unlink()

    def _identity(self) -> dict[str, object]:
        network = self.network
        options = {
            name: value
            for name, value in asdict(self.search.options).items()
            if name not in ("time", "workers")
        }
        return options | {
            "network": [network.checksum, asdict(network.labels)],
            "objectives": self.search.archive.columns,
            "version": [metadata.version("resilnet"), source_digest()],
        }


def is_abandoned(folder: Path, checksum: str) -> bool:
    """Whether the folder holds a search of this network that never finished. Raises if it is another's."""
    if (folder / "run.json").exists():
        raise InputError(f"The run in {folder} is finished. To search on from its designs, give it as start.")
    if not (folder / CLAIM).exists():
        return (folder / CHECKPOINT).exists()  # which names its network itself
    if (folder / CLAIM).read_text(encoding="utf-8") != checksum:
        raise InputError(
            f"{folder} was left by a search of another network, or by another command. "
            "Resume it with the tables that it was begun with, or choose another folder."
        )
    return True
