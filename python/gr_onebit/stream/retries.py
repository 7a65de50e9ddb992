"""The workers' second turn, for unaligned users: frames that failed get their neighbours' help."""

import math
import threading
from collections.abc import Callable
from typing import Any

from ..receivers.neighbours import Neighbours
from ..receivers.one_user import OneUserReceiver
from ..receivers.result import Result
from ..sync.search import Peak

Decide = Callable[[list[Peak]], list[Result]]
Job = Callable[[], list[Result]]


class Retries:
    """Passes the batches of one stretch through `Neighbours` in order, on their own threads."""

    def __init__(self, receiver: OneUserReceiver) -> None:
        self.neighbours = Neighbours(receiver)
        self._turn: threading.Event | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_turn": None}

    def plan(self, decide: Decide, framer: Any) -> tuple[Decide, Callable[[Job], list[Result]]]:
        """What the next batch takes in place of `decide`, and what runs its job.

        Args:
            framer: None if the stream ends or pauses with this batch, so that no frame may wait.
        """
        previous, turn, oldest = self._turn, threading.Event(), math.inf
        self._turn = turn

        def noting(peaks: list[Peak]) -> list[Result]:
            nonlocal oldest
            frames = decide(peaks)
            oldest = framer.oldest if framer else math.inf
            return frames

        def run(job: Job) -> list[Result]:
            try:
                frames = job()
                if previous:
                    previous.wait()
                return self.neighbours.step(frames, oldest)
            finally:
                turn.set()

        return noting, run
