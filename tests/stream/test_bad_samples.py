"""Every entry point loses the same frames to each kind of bad sample, at every resolution."""

import contextlib
import warnings

import numpy as np
import pytest
from gnuradio import gr

import gr_onebit as ob
from gr_onebit import blocks
from gr_onebit.cli import main
from gr_onebit.packets import BaseStation
from tests.blocks import messages
from tests.blocks.streams import run, source, through
from tests.support import gaussian

WAVEFORM, ANTENNAS, FRAMES, HIT, LEAD = ob.Waveform.flat(2, 20, 300), 16, 5, 2, 100
STARTS = (LEAD + 300 * np.arange(FRAMES)).tolist()
AT = STARTS[HIT] + 150
KINDS = ["NaN", "infinity", "huge", "0 and 1", "0 and 1, and NaN", "zeros", "a break"]


class Capture:
    """Five frames with a message from each user. The third has the bad samples."""

    def __init__(self, rng, kind):
        terminals = [ob.Terminal(WAVEFORM, user) for user in range(2)]
        sent = [
            [each.send(bytes([n + 1]) * 20) / each.gain for each in terminals]
            for n in range(FRAMES)
        ]
        clean = np.pad(np.hstack(sent).T, ((LEAD, LEAD), (0, 0))) @ gaussian(rng, 2, ANTENNAS)
        samples = (clean + 0.3 * gaussian(rng, *clean.shape)).astype("c8")
        if "0 and 1" in kind:
            samples = ((samples.real > 0) + 1j * (samples.imag > 0)).astype("c8")
        if kind == "zeros":
            samples[AT - 120 : AT + 140] = 0
        elif kind not in ("0 and 1", "a break"):
            samples[AT, 3] = {"infinity": -np.inf, "huge": 1e30}.get(kind, np.nan)
        self.samples, self.broken = samples, kind == "a break"
        self.break_tags = [(AT, "rx_time", (7, 0.0))] * self.broken


def numbers(starts):
    return [STARTS.index(start) for start in starts]


def whole_messages(data):
    """The frames from which both users' messages came."""
    return [n for n in range(FRAMES) if data.count(bytes([n + 1]) * 20) == 2]


def one_frame_at_a_time(capture, receive):
    """A frame that cannot be trusted is an error or a warning, since it cannot be left out."""
    good = []
    for number, start in enumerate(STARTS):
        with warnings.catch_warnings(), contextlib.suppress(ValueError, UserWarning):
            warnings.simplefilter("error")
            receive(capture.samples[start : start + 300])
            good.append(number)
    return good


def by_function(capture, bits, folder):
    return one_frame_at_a_time(
        capture, lambda frame: ob.receive(frame, ob.make_pilots(2, 20), method="turbo", bits=bits)
    )


def by_receiver(capture, bits, folder):
    return one_frame_at_a_time(capture, ob.Receiver(WAVEFORM, ANTENNAS, bits=bits).receive)


def by_scan(capture, bits, folder):
    pieces = np.array_split(capture.samples, 37)
    return numbers(start for start, _ in ob.Receiver(WAVEFORM, ANTENNAS, bits=bits).scan(pieces, 2))


def by_base_station(capture, bits, folder):
    station = BaseStation(WAVEFORM, ANTENNAS, bits)
    reports = station.feed(capture.samples[:AT])
    reports += station.flush("a loss") if capture.broken else []
    reports += station.feed(capture.samples[AT:]) + station.flush("the end", at_end=True)
    good = whole_messages([each.data for report in reports for each in report.messages])
    assert (station.frames_found, station.frames_dropped) == (FRAMES, FRAMES - len(good))
    return good


def by_base_station_block(capture, bits, folder):
    top, station = gr.top_block(), blocks.base_station(WAVEFORM, ANTENNAS, 2, bits)
    top.connect(source(capture.samples, capture.break_tags), station)
    debug = messages.listen(top, station)
    run(top, 211)
    return whole_messages([data for _, data in messages.received(debug)])


def received_by(chain, capture, tags):
    (output,) = through(chain, capture.samples, tags + capture.break_tags, chunk=211)
    return [int(number) for _, number in output.tagged("number")]


def by_receiver_block(capture, bits, folder):
    receiver = blocks.receiver(ANTENNAS, method="turbo", waveform=WAVEFORM, bits=bits)
    tags = [(start, "packet_len", 300) for start in STARTS]
    return received_by([receiver], capture, tags + [(s, "number", n) for n, s in enumerate(STARTS)])


def by_frame_sync_and_receiver_blocks(capture, bits, folder):
    receiver = blocks.receiver(ANTENNAS, method="turbo", waveform=WAVEFORM, bits=bits)
    chain = [blocks.frame_sync(ANTENNAS, waveform=WAVEFORM), receiver]
    return received_by(chain, capture, [(s, "number", n) for n, s in enumerate(STARTS)])


def command_words(capture, bits, folder):
    """A SigMF recording, whose second capture says that samples were lost."""
    capture.samples.tofile(folder / "x.sigmf-data")
    lost = f', {{"core:sample_start": {AT}, "core:global_index": {AT + 50}}}' * capture.broken
    (folder / "x.sigmf-meta").write_text(
        f'{{"global": {{"core:datatype": "cf32_le", "core:num_channels": {ANTENNAS}}}, '
        f'"captures": [{{"core:sample_start": 0, "core:global_index": 0}}{lost}]}}'
    )
    (folder / "w.json").unlink(missing_ok=True)
    WAVEFORM.save(folder / "w.json")
    flags = ["--waveform", folder / "w.json", "--bits", bits or "full"]
    return [str(word) for word in (folder / "x.sigmf-meta", *flags)]


def by_decode(capture, bits, folder):
    main(["decode", *command_words(capture, bits, folder), "--payloads", str(folder), "--quiet"])
    files = [path.read_bytes() for path in folder.glob("user*.bin")]
    return [n for n in range(FRAMES) if sum(bytes([n + 1]) * 20 in each for each in files) == 2]


CAN_BE_TOLD_OF_A_BREAK = [
    *(by_base_station, by_base_station_block, by_decode),
    *(by_receiver_block, by_frame_sync_and_receiver_blocks),
]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("bits", [1, 3, None])
@pytest.mark.parametrize("kind", KINDS)
def test_all_entry_points_agree(rng, kind, bits, tmp_path, capsys):
    capture = Capture(rng, kind)
    harmless = kind == "0 and 1" or (bits == 1 and kind in ("infinity", "huge"))  # it has a sign
    expected = [number for number in range(FRAMES) if harmless or number != HIT]
    entries = CAN_BE_TOLD_OF_A_BREAK + [by_function, by_receiver, by_scan] * (not capture.broken)
    got = {entry.__name__: entry(capture, bits, tmp_path) for entry in entries}
    assert got == dict.fromkeys(got, expected)

    capsys.readouterr()
    main(["inspect", *command_words(capture, bits, tmp_path)])
    found = f"{len(expected)} frames found, {FRAMES - len(expected)} dropped"
    assert found in capsys.readouterr().out


def test_the_function_frame_sync_leaves_out_a_frame_with_nan(rng):
    found = ob.frame_sync(Capture(rng, "0 and 1, and NaN").samples, ob.make_pilots(2, 20), 300)
    assert numbers(found) == [0, 1, 3, 4]
