"""The `waveform` tag, by which blocks that disagree about the frame say so."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

import pmt

from ...waveform import fingerprint
from ...waveform.fingerprint import Fingerprint
from .tags import Tag

KEY = "waveform"
# The blocks that write the tag, as messages call them.
SOURCE, TRANSMITTER = "index source", "transmitter"
SYNC, ESTIMATOR = "frame sync", "channel estimator"
# What a block must share with the transmitter to find or to use the pilots.
PILOT_SETTINGS = (
    *("kind", "subcarriers", "users", "pilot_length", "cp_length", "pilots"),
    *("data_symbols", "frame_length", "samples_per_symbol", "rolloff"),
)
_MOST_REMEMBERED = 256


def tag_value(own: Fingerprint, writer: str, settings: Collection[str]) -> Any:
    """A PMT symbol. Being interned, it is made once and never copied."""
    return pmt.intern(fingerprint.to_text(own, writer, settings))


def own_tag(own: Fingerprint, writer: str, settings: Collection[str]) -> Tag:
    """For a frame's first item, beside the transmitter's tag."""
    return Tag(0, KEY, tag_value(own, writer, settings), pmt.PMT_F)


@dataclass
class Agreement:
    """What a block needs the blocks before it to agree on.

    Attributes:
        own: the fingerprint of the block's waveform.
        settings: those that would spoil its result.
        writers: whose tags count.
        needs_all_users: False for a block that can do its job with some of the users.
        tell: gets a warning, once, if it has only some.
    """

    own: Fingerprint
    settings: Collection[str]
    writers: Collection[str] = (TRANSMITTER, SYNC)
    needs_all_users: bool = True
    tell: Callable[[str], Any] | None = None
    _accepted: set[str] = field(default_factory=set)

    def check(self, tags: list[Tag]) -> None:
        """Raises a ValueError that names the setting. A tag seen before costs one look-up."""
        for tag in tags:
            if tag.key != KEY or not pmt.is_symbol(tag.value):
                continue
            if pmt.symbol_to_string(tag.value) not in self._accepted:
                texts = _texts([other for other in tags if other.offset == tag.offset])
                self._check_one_item(texts)
                if len(self._accepted) > _MOST_REMEMBERED:
                    self._accepted.clear()
                self._accepted.update(texts)

    def require_same_users(self, tags: list[Tag]) -> None:
        """For when a transmitter with only some of the users has turned out not to be enough."""
        for theirs in self._heeded(_texts(tags)):
            if message := fingerprint.difference(theirs, self.own, ["users"]):
                raise ValueError(message)

    def _check_one_item(self, texts: list[str]) -> None:
        """Transmitters that are added together leave a tag each.

        If those that agree supply all of the block's users, the rest are interference.
        """
        heeded = self._heeded(texts)
        for writer in self.writers:
            verdicts = [
                (each, self._difference(each)) for each in heeded if each["writer"] == writer
            ]
            messages = [message for _, message in verdicts if message]
            supplied = sum(each["users"] for each, message in verdicts if not message)
            if messages and supplied < self.own["users"]:
                raise ValueError(messages[0])
        more = [each for each in heeded if each["users"] > self.own["users"]]
        if self.tell and (more := [each for each in more if not self._difference(each)]):
            difference = fingerprint.difference(more[0], self.own, ["users"])
            self.tell(f"{difference}; the others' signals act as interference")
            self.tell = None

    def _heeded(self, texts: list[str]) -> list[Fingerprint]:
        summaries = map(fingerprint.from_text, texts)
        return [each for each in summaries if each and each["writer"] in self.writers]

    def _difference(self, theirs: Fingerprint) -> str | None:
        excused = {"users", "pilots"} if self._users_may_differ(theirs) else set()
        return fingerprint.difference(theirs, self.own, set(self.settings) - excused)

    def _users_may_differ(self, theirs: Fingerprint) -> bool:
        """A transmitter may serve only some of the users; a channel estimate must hold them all."""
        if theirs["writer"] == ESTIMATOR:
            return False
        if "pilots" not in self.settings:
            return theirs["users"] < self.own["users"] or not self.needs_all_users
        return fingerprint.has_users_among(theirs, self.own) or (
            not self.needs_all_users and fingerprint.has_users_among(self.own, theirs)
        )


def _texts(tags: list[Tag]) -> list[str]:
    """Each once: stock blocks with several inputs repeat a tag."""
    values = (tag.value for tag in tags if tag.key == KEY and pmt.is_symbol(tag.value))
    return list(dict.fromkeys(map(pmt.symbol_to_string, values)))
