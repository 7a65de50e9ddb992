"""Counting losses and joining messages, on scripted packets."""

import pytest

from gr_onebit.packets import Packet, messages
from gr_onebit.packets.losses import MOST_RUNS
from gr_onebit.packets.packet import CheckedPacket
from gr_onebit.packets.reports import Reporter
from tests.packets.scripted import FRAME, WAVEFORM, scripted


def play(results):
    reporter = Reporter(WAVEFORM, join=True)
    got = [each.data.decode() for result in results for each in reporter.report(result).messages]
    return reporter.packets_good[0], reporter.packets_lost[0], got


@pytest.mark.parametrize(
    ("script", "good", "lost", "delivered"),
    [
        ("(0 1 . 2) . . (3)", 4, 0, ["012", "3"]),
        ("(0 1 . . 2) (3)", 4, 1, ["3"]),  # the pause may have held the 0 and 1 of a restart
        ("(7 ? 8)", 2, 1, []),
        ("(7 | 8) | (9)", 3, 1, ["9"]),
        ("(0 1 2) . 1 2)", 5, 1, ["012"]),
        ("(0 1 . (0 1 2)", 5, 1, ["012"]),
        ("(0) 1)", 2, 1, ["0"]),
        ("a(0 . . a1 | a2)", 3, 0, ["012"]),
        ("a(0 a1! a2) a(3)", 4, 1, ["3"]),
        ("a(0 a1 . . b2)", 3, 2, []),
        ("a(0 b(0 a1 b1) a2)", 5, 0, ["01", "012"]),
        ("a(0 b(0 x b1) a2)", 4, 1, ["01"]),
        ("a(0 a1) a(0 a1) . a1)", 5, 1, ["01", "01"]),
        ("a(0) x a(1)", 2, 0, ["0", "1"]),
        ("a(0) x x a(1)", 2, 2, ["0", "1"]),  # a loop of two may have come round
        ("a(0 a1 a1 a2)", 3, 0, ["012"]),
        ("(0 1) a(0 a1) (2 3)", 6, 0, ["01", "01", "23"]),
        ("(0 x 2) (3)", 3, 1, ["3"]),
        ("(0 x . ? 4) (5)", 3, 3, ["5"]),
        ("(0 3)", 2, 2, []),
        ("x . (2) x x", 1, 4, ["2"]),
        ("(0 1 ?", 2, 1, []),
        ("(0) ? ? (1) ?", 2, 0, ["0", "1"]),
        ("500 501) (502)", 3, 0, ["2"]),
        ("x 500 501)", 2, 1, []),
        ("(0 1 2 (0 1)", 5, 0, ["01"]),
        ("(0) (0)", 2, 0, ["0", "0"]),
        ("(0 1 2) x 1 2)", 5, 1, ["012"]),
        ("(0 1 x x 2)", 3, 2, []),  # the end may belong to a message that began after a restart
        ("(40000) (0)", 2, 0, ["0", "0"]),
        ("(65535 0 0 1)", 3, 0, ["501"]),
        ("(65534) . . (1)", 2, 2, ["4", "1"]),
        ("(0 (0 1 1 2 1 2 3) 3)", 4, 0, ["0123"]),
        ("(0) (1) (1) (2)", 3, 0, ["0", "1", "2"]),
        ("(7) x (8)", 2, 0, ["7", "8"]),
    ],
)
def test_each_loss_counts_once_and_no_message_has_a_gap(script, good, lost, delivered):
    assert play(scripted(script)) == (good, lost, delivered)


@pytest.mark.parametrize(
    ("gap", "delivered"), [(-1, ["01"]), (FRAME - 10, ["01"]), (FRAME - 1, [])]
)
def test_a_pause_counts_once_a_frame_may_fit_in_it(gap, delivered):
    begin, end = scripted("(0 1)")
    end.start += gap
    assert play([begin, end])[2] == delivered


def test_messages_that_restarts_break_off_do_not_pile_up(monkeypatch):
    monkeypatch.setattr(messages, "MAX_UNFINISHED_BYTES", MOST_RUNS)
    joiner = messages.Joiner()
    for run in range(100):
        joiner.add(CheckedPacket(0, 0, True, False, b"a", run=run), True, 0, 0)
    ends = [CheckedPacket(0, 1, False, True, b"b", run=run) for run in range(100)]
    assert sum(bool(joiner.add(end, True, 0, 0)) for end in ends) == MOST_RUNS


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
