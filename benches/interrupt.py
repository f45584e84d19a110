"""How long each long call takes to stop after Ctrl-C. Target: one second.

Run: python benches/interrupt.py [NAME ...]
"""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.interrupt import CALLS, seconds_to_stop

# Seconds into the call, so that the signal meets different stages.
DELAYS = (0.1, 0.5, 2.0)


def main(names):
    print("| Call | " + " | ".join(f"Seconds to stop, {delay} s in" for delay in DELAYS) + " |")
    print("| --- " * (1 + len(DELAYS)) + "|")
    for name in names or CALLS:
        waits = [seconds_to_stop(name, delay) for delay in DELAYS]
        cells = ["ended" if wait is None else f"{wait:.2f}" for wait in waits]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
