"""Whatever befalls the terminals and the air, a message that arrives is one that was sent."""

import random
import zlib

import pytest

from gr_onebit.packets.reports import Reporter
from gr_onebit.recordings.payloads import payload_files
from tests.packets.scripted import WAVEFORM, passed, results

WRAP = 1 << 16


class Sender:
    """Few different payloads and short messages, so that parts of different ones fit together."""

    def __init__(self, rng, version):
        self.rng, self.version, self.sent = rng, version, set()

    def run(self, sequence=0):
        """A terminal's frames, each with the message that it ends, if any, and its place in it."""
        rng, frames = self.rng, []
        run = rng.randrange(1 << 21) if self.version == 2 else None
        for _ in range(rng.randint(1, 4)):
            parts = [bytes([rng.randint(1, 6)]) for _ in range(rng.randint(1, 5))]
            self.sent.add(message := b"".join(parts))
            for place, part in enumerate(parts):
                last, check = place == len(parts) - 1, zlib.crc32(message[: place + 1])
                data = passed(sequence % WRAP, place == 0, last, part, run, check)
                frames.append((data, message if last else None, place))
                sequence += 1
        return frames


def disturbed(rng, frames):
    """Outages, failed and dropped frames, and breaks that swallow frames."""
    heard, at = [], 0
    while at < len(frames):
        count, fault = rng.randint(1, 6), rng.choice("..x?|") if rng.random() < 0.12 else None
        if fault is None:
            heard, at = [*heard, frames[at]], at + 1
        else:
            heard, at = heard + [(fault, None, 0)] * (1 if fault == "|" else count), at + count
    return heard


def received(frames, folder=None):
    """The messages; and with a folder, a check that the file agrees with them."""
    reporter = Reporter(WAVEFORM, join=True)
    reports = map(reporter.report, results(frame for frame, *_ in frames))
    if folder is None:
        return [message.data for report in reports for message in report.messages]
    with payload_files(folder, reporter) as (file,):
        reports = list(reports)
    messages = [message.data for report in reports for message in report.messages]
    heard = b"".join(each.packets[0].payload for each in reports if each.packets[0])
    content = file.path.read_bytes() if file.path else b""
    assert content.replace(b"\0", b"") == heard
    if file.path and file.path.name == "user0.bin":
        assert content == b"".join(messages)
    return messages


def undisturbed(frames):
    """The messages whose frames all came back to back."""
    for at, (_, message, place) in enumerate(frames):
        if message and at >= place:
            parts = frames[at - place : at + 1]
            if all(isinstance(part[0], bytes) and part[2] == n for n, part in enumerate(parts)):
                yield message


def contains(whole, part):
    rest = iter(whole)
    return all(each in rest for each in part)


@pytest.mark.filterwarnings("ignore:.*(incomplete|started again)")
@pytest.mark.parametrize("versions", [[1], [2], [1, 2]], ids=str)
def test_restarts_loops_wraps_and_outages(versions, tmp_path):
    certain = 0
    for seed in range(1000):
        rng = random.Random(seed)
        sender, frames = Sender(rng, versions[0]), []
        for turn in range(rng.randint(1, 5)):
            sender.version = rng.choice(versions)
            run = sender.run(WRAP - rng.randint(1, 6) if turn == 0 and seed % 4 == 0 else 0)
            run *= rng.choice([1, 1, 3]) if turn or seed % 4 else 1
            frames += run[: rng.randint(1, len(run))] if rng.random() < 0.6 else run
        frames = disturbed(rng, frames)
        got, due = received(frames, None if seed % 10 else tmp_path), list(undisturbed(frames))
        assert set(got) <= sender.sent, seed
        assert contains(got, due), seed
        certain += len(due)
    assert certain > 2000


@pytest.mark.filterwarnings("ignore:.*(incomplete|started again)")
def test_two_terminals_of_one_number_each_get_their_messages_in_format_2(tmp_path):
    for seed in range(500):
        rng = random.Random(seed)
        sender = Sender(rng, 2)
        runs = sender.run(), sender.run()
        turns, queues = [0] * len(runs[0]) + [1] * len(runs[1]), list(map(iter, runs))
        frames = [next(queues[turn]) for turn in rng.sample(turns, len(turns))]
        folder = None if seed % 10 else tmp_path
        assert received(frames, folder) == [message for _, message, _ in frames if message], seed
        assert set(received(disturbed(rng, frames), folder)) <= sender.sent, seed


@pytest.mark.parametrize("run", [None, 5])
@pytest.mark.parametrize("outage", [["."] * WRAP, ["|"]], ids=["silence", "break"])
def test_an_outage_of_all_sequence_numbers_joins_nothing(run, outage):
    begin = passed(65_000, True, False, b"a", run, zlib.crc32(b"a"))
    end = passed(65_001, False, True, b"b", run, zlib.crc32(b"another b"))
    assert received([(frame,) for frame in [begin, *outage, end]]) == []
