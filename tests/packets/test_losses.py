"""Counting losses and joining messages, on scripted packets."""

import pytest

from gr_onebit.packets import Packet, messages
from gr_onebit.packets.losses import Arrival, LossCounter


def play(script):
    """A word for each frame: a sequence number, with ( if first and ) if last; x for a failed CRC,
    ? for a dropped frame and . for silence. A message shows as its sequence numbers.
    """
    counter, joiner, delivered = LossCounter(), messages.Joiner(), []
    for time, word in enumerate(script.split()):
        if word in "x?.":
            {"x": counter.frame_failed, "?": counter.frame_dropped, ".": lambda: None}[word]()
            continue
        number = word.strip("()")
        packet = Packet(0, int(number), "(" in word, ")" in word, number.encode())
        arrival = counter.arrived(packet, time)
        if arrival is not Arrival.DUPLICATE:
            message = joiner.add(packet, arrival is Arrival.NEXT, 0, 0)
            delivered += [message.data.decode()] if message else []
    return counter.good, counter.lost, delivered


@pytest.mark.parametrize(
    ("script", "good", "lost", "delivered"),
    [
        ("(0 . 1 2) . . (3)", 4, 0, ["012", "3"]),
        ("(0 x 2) (3)", 3, 1, ["3"]),
        ("(0 x . ? 4) (5)", 3, 3, ["5"]),
        ("(0 3)", 2, 2, []),
        ("x . (2) x x", 1, 4, ["2"]),
        ("(0 1 ?", 2, 1, []),
        ("(0) ? ? (1) ?", 2, 0, ["0", "1"]),
        ("500 501) (502)", 3, 0, ["502"]),
        ("x 500 501)", 2, 1, []),
        ("(0 1 2 (0 1)", 5, 0, ["01"]),
        ("(0) (0)", 2, 0, ["0", "0"]),
        ("(0 1 2) x 1 2)", 5, 1, ["012"]),
        ("(0 1 x x 2)", 3, 2, []),  # the end may belong to a message that began after a restart
        ("(40000) (0)", 2, 0, ["40000", "0"]),
        ("(65535 0 0 1)", 3, 0, ["6553501"]),
        ("(65534) . . (1)", 2, 2, ["65534", "1"]),
        ("(0 (0 1 1 2 1 2 3) 3)", 4, 0, ["0123"]),
        ("(0) (1) (1) (2)", 3, 0, ["0", "1", "2"]),
        ("(7) x (8)", 2, 0, ["7", "8"]),
    ],
)
def test_each_loss_counts_once_and_no_message_has_a_gap(script, good, lost, delivered):
    assert play(script) == (good, lost, delivered)


def test_a_message_that_never_ends_is_dropped_with_one_warning():
    joiner, payload = messages.Joiner(), bytes(1 << 20)
    packets = [Packet(0, n, n == 0, n == 49, payload) for n in range(50)]
    with pytest.warns(UserWarning, match="grew past 16,777,216") as caught:
        assert not any(joiner.add(packet, True, 0, 0) for packet in packets)
    assert len(caught) == 1
    for n in range(16):
        message = joiner.add(Packet(0, n, n == 0, n == 15, payload), True, 0, 0)
    assert len(message.data) == messages.MAX_MESSAGE_BYTES


def test_the_longest_message_gives_way_when_all_together_are_too_long(monkeypatch):
    monkeypatch.setattr(messages, "MAX_UNFINISHED_BYTES", 100)
    joiner = messages.Joiner()
    joiner.add(Packet(0, 0, True, False, bytes(70)), True, 0, 0)
    with pytest.warns(UserWarning, match="user 0"):
        joiner.add(Packet(1, 0, True, False, bytes(40)), True, 0, 0)
    ends = [joiner.add(Packet(user, 1, False, True, b""), True, 0, 0) for user in (0, 1)]
    assert ends == [None, (1, bytes(40), 0, 0)]
