"""How a block knows its frames: from `waveform=`, or from loose settings such as `users`."""

import functools
import inspect
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, TypeVar, cast

from ...waveform import Waveform, loose
from ...waveform.fingerprint import Fingerprint, fingerprint
from ...waveform.layout import Layout
from .frames import DropFrame

Constructor = TypeVar("Constructor", bound=Callable[..., None])


def takes_waveform(
    names: Collection[str] = loose.NAMES, unaligned: bool = False
) -> Callable[[Constructor], Constructor]:
    """For a block's `__init__`: refuses a loose setting in `names` that contradicts `waveform`.

    Only the call can tell a setting that was given from one that has its default. It also
    refuses a waveform of unaligned users, unless the block serves `unaligned` ones.
    """

    def decorate(init: Constructor) -> Constructor:
        signature = inspect.signature(init)

        @functools.wraps(init)
        def checked(*args: Any, **kwargs: Any) -> None:
            given = dict(zip(signature.parameters, args, strict=False)) | kwargs
            if given.get("waveform") is not None:
                loose.check_no_conflict(given["waveform"], {key: given.get(key) for key in names})
                if not unaligned:
                    loose.check_aligned(given["waveform"], f"the block {type(args[0]).__name__}")
            init(*args, **kwargs)

        vars(checked)["__signature__"] = signature  # Companion does not follow functools.wraps
        return cast(Constructor, checked)

    return decorate


@dataclass(frozen=True, eq=False, repr=False)
class AnyLength(Waveform):
    """What loose settings describe: frames like this one, with any amount of data.

    Attributes:
        prefix_known: False if the prefixes were removed before the block, whatever their length.
    """

    prefix_known: bool = True


def any_length(**settings: Any) -> AnyLength:
    """From the arguments of `loose.build`."""
    shortest = loose.build(**settings)
    return AnyLength(shortest.layout, shortest.constellation, settings.get("cp_length") is not None)


def own_fingerprint(waveform: Waveform) -> Fingerprint:
    """Without the settings that the block leaves open."""
    summary = fingerprint(waveform, fixed_length=not isinstance(waveform, AnyLength))
    if isinstance(waveform, AnyLength) and not waveform.prefix_known:
        summary.pop("cp_length", None)
    return summary


class Framing:
    """The frames that a block accepts, told apart by their length.

    Args:
        layouts: the forms in which a frame of the waveform may come.
    """

    def __init__(self, waveform: Waveform, *layouts: Layout) -> None:
        self._any_length = layouts[0] if isinstance(waveform, AnyLength) else None
        self._by_length: dict[int, Layout] = {}
        for layout in layouts:
            self._by_length.setdefault(layout.frame_samples, layout)

    @classmethod
    def whole_frames(cls, waveform: Waveform) -> "Framing":
        """As they are on the air, or as `ofdm_cp_remover` leaves them."""
        return cls(waveform, waveform.layout, waveform.layout.without_prefixes())

    def layout(self, length: int) -> Layout:
        """That of a frame of `length` items. Raises DropFrame if there is no such frame."""
        if self._any_length is not None:
            try:
                return self._any_length.resized(length)
            except ValueError as error:
                raise DropFrame(str(error)) from None
        if length not in self._by_length:
            expected = ", or without prefixes ".join(map(str, self._by_length))
            raise DropFrame(f"its length is {length} items, and the waveform's {expected}")
        return self._by_length[length]

    def form(self, length: int) -> Layout:
        """Which of the `layouts` a frame of `length` items is, but for its amount of data."""
        layout = self.layout(length)
        return self._any_length or layout
