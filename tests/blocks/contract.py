"""The stream rules that every block which takes frames must keep. QA files subclass this."""

import gc
from dataclasses import dataclass, field

import numpy as np
import pytest
from gnuradio import blocks, gr

import gr_onebit as ob
from tests.blocks.streams import Stream, run, source, through
from tests.support import multipath, ofdm_frame


@dataclass
class Case:
    """A frame with its tags, and what the library makes of it."""

    items: np.ndarray
    outputs: list
    tags: dict = field(default_factory=dict)
    csi: np.ndarray | None = None


class FrameContract:
    long_frame = 100_000  # in the units of `size`

    def block(self, users, antennas, **options):
        raise NotImplementedError

    def case(self, rng, users, antennas, size):
        """A frame with `size` units of data."""
        raise NotImplementedError

    def check(self, block, stream, cases, dropped=0, chunk=10_000_000):
        outputs = through([block], stream.items, stream.tags, chunk, len(cases[0].outputs))
        lengths = [len(case.outputs[0]) for case in cases]
        starts = np.cumsum([0, *lengths[:-1]]).tolist()
        for port, output in enumerate(outputs):
            expected = np.concatenate([case.outputs[port] for case in cases])
            np.testing.assert_array_equal(output.items, expected)
            assert output.tagged(stream.length_key) == list(zip(starts, lengths, strict=True))
        if cases[0].csi is not None:
            for (at, csi), start, case in zip(outputs[0].tagged("csi"), starts, cases, strict=True):
                assert at == start
                np.testing.assert_array_equal(csi, case.csi.ravel())
        assert (block.frames_processed, block.frames_dropped) == (len(cases), dropped)
        assert block.error is None
        return outputs[0]

    def stream(self, cases, **options):
        stream = Stream(**options)
        for case in cases:
            stream.add(case.items, len(case.items), **case.tags)
        return stream

    @pytest.mark.parametrize("chunk", [7, 10_000_000])
    @pytest.mark.parametrize(("users", "antennas"), [(1, 1), (3, 42), (4, 32)])
    def test_unequal_frames_and_gaps_give_the_librarys_output(
        self, rng, users, antennas, chunk, capfd
    ):
        cases = [self.case(rng, users, antennas, size) for size in (9, 1, 30, 2, 5)]
        stream = Stream()
        for case, gap in zip(cases, (3, 0, 11, 1, 0), strict=True):
            stream.add(cases[2].items[:gap])
            stream.add(case.items, len(case.items), **case.tags)
        self.check(self.block(users, antennas), stream, cases, chunk=chunk)
        assert "allocate_buffer" not in "".join(capfd.readouterr())

    def test_a_frame_far_larger_than_the_buffers_and_the_last_one_after_it(self, rng):
        cases = [self.case(rng, 2, 4, size) for size in (self.long_frame, 3)]
        self.check(self.block(2, 4), self.stream(cases), cases)

    @pytest.mark.parametrize("chunk", [7, 10_000_000])
    @pytest.mark.parametrize("harm", ["packet_len", "overflow", "NaN", "end of the stream"])
    def test_a_harmed_frame_is_dropped_whole_counted_and_logged(self, rng, harm, chunk, capfd):
        first, harmed, last = (self.case(rng, 2, 8, 6) for _ in range(3))
        stream, length = self.stream([first]), len(harmed.items)
        if harm == "NaN":
            harmed.items[-1, -1] = complex(1, np.nan)
        stream.add(harmed.items[: None if harm == "NaN" else -2], length, **harmed.tags)
        if harm == "overflow":
            stream.add(harmed.items[:5], rx_time=(7, 0.5))
        if harm != "end of the stream":
            stream.add(last.items, length, **last.tags)
        kept = [first] if harm == "end of the stream" else [first, last]
        self.check(self.block(2, 8), stream, kept, dropped=1, chunk=chunk)
        assert harm in "".join(capfd.readouterr())

    @pytest.mark.parametrize("lost", [0, 1])
    def test_rx_time_is_an_overflow_only_if_it_is_late(self, rng, lost):
        cases = [self.case(rng, 2, 8, 6) for _ in range(2)]
        stream, now = self.stream(cases), 1_700_000_000
        stream.tags += [(0, "rx_time", (now, 0.25)), (0, "rx_rate", 2e7)]
        stream.tags += [(3, "rx_time", (now, 0.25 + (3 + lost) / 2e7)), (3, "rx_freq", 9e8)]
        self.check(self.block(2, 8), stream, cases[lost:], dropped=lost)

    @pytest.mark.parametrize("length", [0, -5, 2**40, 2.5, "ten"])
    def test_a_senseless_length_costs_one_frame(self, rng, length):
        case, stream = self.case(rng, 2, 8, 4), Stream()
        stream.add(case.items, length, **case.tags)
        stream.add(case.items, len(case.items), **case.tags)
        self.check(self.block(2, 8), stream, [case], dropped=1)

    def test_other_tags_keep_their_item_and_keys_are_parameters(self, rng):
        cases = [self.case(rng, 2, 8, 6) for _ in range(2)]
        stream = self.stream(cases, length_key="burst")
        stream.tags += [(len(cases[0].items), "first", 1), (stream.length - 1, "last", 2)]
        stream.tags.append((0, "burst", len(cases[0].items)))  # as stock blocks repeat it
        output = self.check(self.block(2, 8, len_tag_key="burst"), stream, cases, chunk=7)
        assert output.tagged("first") == [(len(cases[0].outputs[0]), 1)]
        assert output.tagged("last") == [(len(output.items) - 1, 2)]

    def test_threads_change_nothing(self, rng):
        cases = [self.case(rng, 2, 8, int(size)) for size in rng.integers(1, 20, 30)]
        self.check(self.block(2, 8, threads=3), self.stream(cases), cases)

    def test_survives_when_nobody_else_holds_it(self, rng):
        case, top = self.case(rng, 2, 8, 4), gr.top_block()
        stream, expected = self.stream([case]), case.outputs[0]
        sink = blocks.vector_sink_b(expected[0].nbytes)
        top.connect(source(stream.items, stream.tags), self.block(2, 8), sink)
        gc.collect()
        run(top)
        assert bytes(sink.data()) == expected.tobytes()

    @pytest.mark.parametrize(
        ("options", "name"),
        [
            ({"antennas": 1025}, "antennas"),
            ({"antennas": 8.0}, "antennas"),
            ({"len_tag_key": ""}, "len_tag_key"),
            ({"threads": 0}, "threads"),
        ],
    )
    def test_the_constructor_names_a_bad_argument(self, options, name):
        with pytest.raises((ValueError, TypeError), match=f"{name}: got"):
            self.block(**{"users": 2, "antennas": 8, **options})


class OfdmContract(FrameContract):
    """Symbols of 12 subcarriers, 9 of them occupied, with a prefix of 3 and 2 taps."""

    long_frame = 8400
    carriers = (-4, -3, -2, -1, 1, 2, 3, 4, 5)

    def symbols(self, rng, users, antennas, size):
        """Pilots, a channel, and a frame's signs (1 + size, 12, antennas)."""
        pilots = ob.ofdm.make_pilots(users, 12, self.carriers)
        channel = multipath(rng, 2, antennas, users)
        return pilots, channel, ofdm_frame(rng, channel, pilots, size, 5, self.carriers)[0]

    def with_prefix(self, symbols):
        return np.concatenate(np.concatenate([symbols[:, -3:], symbols], axis=1))

    def outputs(self, found):
        llr = found.llr.reshape(*found.llr.shape[:2], -1)
        return [np.concatenate(field) for field in (found.indices, found.soft, llr)]

    def test_a_frame_of_no_whole_number_of_symbols_is_dropped(self, rng, capfd):
        case = self.case(rng, 2, 8, 3)
        stream = self.stream([Case(case.items[:-1], [], case.tags), case])
        self.check(self.block(2, 8), stream, [case], dropped=1)
        assert "no whole number of symbols" in "".join(capfd.readouterr())

    @pytest.mark.parametrize("cp_length", [0, 13])
    def test_a_prefix_out_of_range_is_refused(self, cp_length):
        with pytest.raises(ValueError, match=f"cp_length: got {cp_length}"):
            self.block(2, 8, cp_length=cp_length)
