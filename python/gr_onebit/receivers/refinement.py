"""Joint estimation and detection: detected data serve as more pilots."""

from collections.abc import Callable

from .detection import Detection


def refine(found: Detection, again: Callable[[Detection], Detection], most: int) -> Detection:
    """Repeat `again` up to `most` times, or until the decisions no longer change."""
    for _ in range(most):
        before, found = found, again(found)
        if found.indices.tobytes() == before.indices.tobytes():
            break
    return found
