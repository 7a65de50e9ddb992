import argparse
from functools import partial

from . import coding, health, loop, methods, packets, pulses, radio, real_signals, turbo, unaligned


def main() -> None:
    parser = argparse.ArgumentParser(description="Prints Markdown tables; all runs are seeded.")
    parser.add_argument("sections", nargs="*", help="those that the manual names; default: all")
    parser.add_argument("--channels", metavar="FILE", help="measured rows (count, N), for methods")
    parser.add_argument("--capture", metavar="FILE", help="for real; see real_signals.py")
    parser.add_argument("--slots", metavar="FILE", help="for real")
    parser.add_argument("--taps", metavar="FILE", help="for real: the slots' channels")
    parser.add_argument("--plot", metavar="FILE", help="for packets: where to draw the curves")
    options = parser.parse_args()
    sections = {
        "healthy": partial(health.healthy, options.channels),
        "troubles": turbo.troubles,
        "bits": turbo.bits,
        "links": turbo.links,
        "extremes": turbo.extremes,
        "methods": partial(methods.compare, options.channels),
        "llr": methods.calibration,
        "coding": coding.gain,
        "ldpc": coding.ldpc_in_noise,
        "packets": partial(packets.loss_against_snr, options.plot),
        "loop": loop.links,
        "unaligned": unaligned.cheap_radios,
        "interference": loop.interference,
        "no-users": loop.no_users,
        "whitening": packets.kinds_of_data,
        "viterbi": packets.against_stock,
        "integrity": packets.integrity,
        "sync": radio.sync,
        "offsets": radio.offsets,
        "pulses": pulses.oversampling,
        "real": partial(real_signals.measure, options.capture, options.slots, options.taps),
    }
    if unknown := set(options.sections) - set(sections):
        parser.error(f"no such section: {', '.join(sorted(unknown))}")
    for name in options.sections or sections:
        print(f"\n{name}\n")
        for number, row in enumerate(sections[name]()):  # type: ignore[operator]
            print("|", " | ".join(row), "|", flush=True)
            if number == 0:
                print("|---" * len(row) + "|")


if __name__ == "__main__":
    main()
