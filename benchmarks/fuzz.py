"""Feeds the packet parser random input for a while, and stops at the first fault."""

import argparse
import itertools
import sys
import time
from collections import Counter

from tests.packet_fuzz import one_round


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600, help="default: 600")
    parser.add_argument("--seed", type=int, default=0, help="of the first round; default: 0")
    options = parser.parse_args()
    end, seen = time.monotonic() + options.seconds, Counter[str]()
    for seed in itertools.count(options.seed):
        print(f"\rseed {seed} ", end="", file=sys.stderr, flush=True)  # to repeat a crash
        seen += one_round(seed)
        if time.monotonic() > end:
            break
    print(f"\nno fault in {seed - options.seed + 1:,} rounds")
    for outcome, count in sorted(seen.items()):
        print(f"{count:>10,}  {outcome}")


if __name__ == "__main__":
    main()
