"""Print the widths of the default bracket at noisy points: python benchmarks/noisy_brackets.py KIND."""

import sys

from zerobell import bell
from zerobell.certification import rate

POINTS = [(0.78, 1e-2), (0.78, 1e-3), (0.80, 1e-4)]

if __name__ == "__main__":
    widths = []
    for name in bell.CLASSES:
        for win, tolerance in POINTS:
            # Classes 3a and 3b do not reach the last point, and CHSH has no use for a second tolerance.
            if (win > 0.79 and name.startswith("3")) or (name == "chsh" and tolerance == 1e-3):
                continue
            found = rate(name, sys.argv[1], win=win, zero_tolerance=tolerance)
            widths.append(found.attack.entropy - found.rate)
            print(
                f"{name:8} win {win}  η {tolerance:g}  rate {found.rate:.5f}  width {widths[-1]:.5f}",
                flush=True,
            )
    print(f"{len(widths)} points: median {sorted(widths)[len(widths) // 2]:.5f}, widest {max(widths):.5f}")
