"""An allowance of work that is counted, and not timed, so that a proof comes out the same in every run."""

import math
import threading
from time import monotonic


class Effort:
    """Work in *nominal seconds*: iterations and sizes, times what each takes on an ordinary core.

    The clock and a request to stop only cut the work short. `deadline` is a `time.monotonic` reading.
    """

    def __init__(
        self, seconds: float, deadline: float = math.inf, stop: threading.Event | None = None
    ) -> None:
        self.left, self.deadline, self.stop = seconds, deadline, stop or threading.Event()
        self._whole: Effort | None = None

    def part(self, share: float) -> "Effort":
        """A share of what is left. Whatever it does not spend stays here."""
        part = Effort(share * self.left, self.deadline, self.stop)
        part._whole = self
        return part

    def spend(self, seconds: float) -> None:
        self.left -= seconds
        if self._whole is not None:
            self._whole.spend(seconds)

    def allows(self, seconds: float) -> bool:
        """Whether work of this size may begin."""
        return seconds < self.left and self.clock_seconds > 0

    @property
    def clock_seconds(self) -> float:
        """The real time that is left."""
        return 0.0 if self.stop.is_set() else self.deadline - monotonic()
