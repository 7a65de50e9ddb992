"""The manual's two diagrams."""

from pathlib import Path
from typing import Any

import gr_onebit as ob
from gr_onebit.files.images import new_figure, save_figure

PILOT, DATA, PREFIX = "#f0a868", "#9ecae9", "#d9d9d9"
INK, FAINT = "#222222", "#555555"


class Sheet:
    """A drawing whose unit is the inch, from its lower left corner."""

    def __init__(self, width: float, height: float) -> None:
        self.figure = new_figure(width, height)
        self._axes = self.figure.add_subplot(xlim=(0, width), ylim=(0, height))
        self._axes.set_axis_off()

    def text(self, x: float, y: float, words: str, **style: Any) -> None:
        self._axes.text(x, y, words, **{"ha": "center", "va": "center", "color": INK, **style})

    def title(self, y: float, words: str) -> None:
        self.text(0.3, y, words, ha="left", weight="bold", size=11)

    def box(
        self, x: float, y: float, width: float, height: float, colour: str, words: str = ""
    ) -> None:
        self._axes.bar(x, height, width, y, align="edge", color=colour, edgecolor=FAINT, lw=0.7)
        self.text(x + width / 2, y + height / 2, words)

    def arrow(self, *points: tuple[float, float], heads: str = "-|>") -> None:
        self._axes.plot(*zip(*points[:-1], strict=True), color=INK, lw=1)
        style = {"arrowstyle": heads, "color": INK, "lw": 1, "shrinkA": 0, "shrinkB": 0}
        self._axes.annotate("", points[-1], points[-2], arrowprops=style)

    def span(self, left: float, right: float, y: float, words: str) -> None:
        self.arrow((left, y), (right, y), heads="<->")
        self.text((left + right) / 2, y - 0.16, words, size=9)


def frame(path: Path) -> None:
    """The default frames of a single carrier and of OFDM, not to scale."""
    sheet, left, right = Sheet(9, 5.6), 1.3, 8.8
    flat, ofdm = ob.Waveform.flat(), ob.Waveform.ofdm()
    sheet.title(5.35, "A single carrier: Waveform.flat()")
    split = left + 1.9
    for user in range(flat.users):
        y = 4.8 - 0.32 * user
        sheet.text(left - 0.1, y + 0.14, f"User {user}", ha="right")
        sheet.box(left, y, split - left, 0.28, PILOT, "pilots")
        sheet.box(split, y, right - split, 0.28, DATA, "data: one packet, or your own symbols")
    pilot_length = flat.frame_samples - flat.data_length
    sheet.span(left, split, 3.68, f"pilot_length (Tt) = {pilot_length}")
    sheet.span(split, right, 3.68, f"data_length (Td) = {flat.data_length}")
    sheet.span(left, right, 3.3, f"frame_length = {flat.frame_samples} symbols")

    sheet.title(2.65, "OFDM: Waveform.ofdm()")
    bottom, height, prefix, rows = 0.6, 1.76, 0.22, 8
    width = (right - left) / 4
    sheet.text(left - 0.1, bottom + height / 2, "Subcarriers\n(Nc = 256)", ha="right")
    for symbol in range(4):
        sheet.box(left + symbol * width, bottom, prefix, height, PREFIX)
        x = left + symbol * width + prefix
        sheet.text(x - prefix / 2, bottom + height / 2, "cyclic prefix", rotation=90, size=9)
        if symbol:
            words = ". . ." if symbol == 2 else "data of all users,\non every subcarrier"
            sheet.box(x, bottom, width - prefix, height, DATA, words)
    for row in range(rows):
        y, words = bottom + row * height / rows, f"user {row % ofdm.users}'s pilot"
        sheet.box(left + prefix, y, width - prefix, height / rows, PILOT, words)
    sheet.span(left, left + width, 0.42, "one symbol of pilots")
    sheet.span(left + width, right, 0.42, "data_symbols = 9")
    save_figure(sheet.figure, path)


def steps(path: Path) -> None:
    """From the users' bytes over the air, and back to bytes."""
    sheet, width, height, pitch = Sheet(10, 4.5), 1.55, 0.7, 2.0

    def row(y: float, colour: str, stages: list[tuple[str, str]]) -> None:
        for number, (name, result) in enumerate(stages):
            x = 0.3 + number * pitch
            sheet.box(x, y, width, height, colour, name)
            sheet.text(x + width / 2, y - 0.08, result, va="top", size=9, color=FAINT)
            if number:
                sheet.arrow((x - pitch + width, y + height / 2), (x, y + height / 2))

    sheet.title(4.25, "From K users to N antennas")
    row(
        3.3,
        PREFIX,
        [
            ("Pack and encode\neach message", "symbols, as indices"),
            ("Add pilots,\nmodulate", "frames x"),
            ("Channel mixes\nthe users", "Hx"),
            ("Noise", "Hx + z"),
            ("One-bit ADCs", "y = sign(Hx + z)"),
        ],
    )
    sheet.arrow((9.85, 3.65), (9.95, 3.65), (9.95, 2.7), (0.08, 2.7), (0.08, 1.15), (0.3, 1.15))
    sheet.title(2.35, "The receiver")
    row(
        0.8,
        DATA,
        [
            ("1. Find frames\nby their pilots", "where each frame starts"),
            ("2. Check\nthe antennas", "broken ones are left out"),
            ("3. Estimate\nthe channel", "H, at first from\nthe pilots alone"),
            ("4. Detect each\nuser's symbols", "soft symbols,\nindices and LLRs"),
            ("5. Decode,\ncheck the CRC", "each user's message"),
        ],
    )
    estimate, detect = (0.3 + number * pitch + width / 2 for number in (2, 3))
    sheet.arrow((detect, 1.5), (detect, 1.9), (estimate, 1.9), (estimate, 1.5))
    sheet.text((estimate + detect) / 2, 2.07, "refinement: the detected data serve as more pilots")
    save_figure(sheet.figure, path)
