"""Remake the figure of rate against detection efficiency, and print its table of thresholds."""

from argparse import ArgumentParser
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import brentq

from zerobell import bell, simulator, studies
from zerobell.bell._cells import SETTINGS
from zerobell.bell._polytopes import DETERMINISTIC
from zerobell.certification.proof._constraints import Constraints
from zerobell.certification.proof._statistics import GameStatistics
from zerobell.certification.relaxation._prover import prove_rate
from zerobell.studies._tasks import run_tasks
from zerobell.studies.tuning._gauge import Gauge

NAMES = (*bell.CLASSES, "wbc")
TUNED_AT = (0.68, 0.74, 0.8, 0.85, 0.9, 0.94, 0.97, 1.0)
WBC_TUNED_AT = (0.8, 0.9, 0.97, 0.975, 0.98, 0.99, 1.0)
NODES = 6
IDEAL_COLOUR, TUNED_COLOUR = "#d55e00", "#0072b2"


@dataclass(frozen=True)
class AsTested(GameStatistics):
    """The game's value, and each zero cell at a cap of its own, as a plan's tests have them."""

    table: tuple[float, ...]

    @property
    def constraints(self) -> Constraints:
        rows = Constraints.of_game(self.game, self.value, self.zero_tolerance).rows
        # The slack keeps a noiseless table off the boundary of the quantum set.
        return Constraints(rows, rows @ self.table - 1e-8, self.game.zeros, self.zero_tolerance)

    def to_json(self) -> dict:
        return {**super().to_json(), "table": self.table}


def proved_rate(task: tuple[str, bool, float]) -> float:
    name, tuned, efficiency = task
    game, kind = bell.game(name), bell.Kind.GLOBAL
    seen = studies.choose_device(
        simulator.Setup(efficiency=efficiency, optimise_strategy=tuned), game
    ).expected
    behaviour = bell.Relabelling.best(seen, game).apply(seen)
    largest = max((behaviour.table[cell.position] for cell in game.zeros), default=0)
    statistics = AsTested(game, game.value(behaviour), largest + 1e-8, behaviour.table)
    # The quick estimate caps its slopes, and so misjudges a table whose zero cells are empty.
    candidates = SETTINGS if game.zeros and largest == 0 else [likely_inputs(game, behaviour)]
    tradeoffs = [prove_rate(kind, inputs, statistics, NODES, "arrow").claim for inputs in candidates]
    return max(0.0, *(tradeoff.constant + float(behaviour.array @ tradeoff.table) for tradeoff in tradeoffs))


def likely_inputs(game: bell.Game, behaviour: bell.Behaviour) -> bell.Inputs:
    """Return the generation inputs that look best. A poor choice could only lower the proved rate."""
    gauge, entropies = Gauge(game, bell.Kind.GLOBAL), np.full(4, np.inf)
    for _ in range(300):
        leader = int(entropies.argmax())
        estimate = gauge.estimate(behaviour.array, leader)
        entropies[leader] = estimate.entropy
        if (
            leader == entropies.argmax()
            and gauge.refine(estimate, behaviour.array, leader) < 2e-3 * estimate.entropy
        ):
            break
    return SETTINGS[leader]


def violation_threshold(name: str) -> float:
    """Return the efficiency at which the ideal device falls to the game's classical bound."""
    game, device = bell.game(name), simulator.ideal(name)
    bound = max(np.array(DETERMINISTIC) @ game.expression)
    return brentq(lambda share: game.value(device.with_noise(efficiency=share).behaviour) - bound, 0.5, 1)


def draw(curves: dict, thresholds: dict[str, float], path: Path) -> None:
    figure = Figure(figsize=(9, 7.2), layout="constrained")
    for name, axes in zip(NAMES, figure.subplots(3, 3, sharex=True, sharey=True).flat, strict=True):
        axes.plot(*curves[name, True], "o-", color=TUNED_COLOUR, markersize=3, label="--optimise-strategy")
        axes.plot(*curves[name, False], "s--", color=IDEAL_COLOUR, markersize=3, label="ideal device")
        marks = (first_proved(curves[name, True]), 1.7, TUNED_COLOUR), (thresholds[name], 1.35, IDEAL_COLOUR)
        for where, height, colour in marks:
            axes.vlines(where, 0, height + 0.1, color=colour, linestyle=":", linewidth=1)
            side = "left" if where < 0.75 else "right"
            axes.text(where, height, f" {100 * where:.3g}% ", color=colour, ha=side, fontsize=9)
        axes.set(title=f"class {name}", xlim=(0.65, 1.01), ylim=(-0.03, 2.03))
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    figure.supxlabel("detection efficiency of each party")
    figure.supylabel("proved global rate, bits a round")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    figure.savefig(path, dpi=100)


def first_proved(curve: tuple) -> float:
    """Return the least efficiency tried at which the proved rate is positive."""
    return min(efficiency for efficiency, rate in zip(*curve, strict=True) if rate > 0)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[1] / "images" / "efficiency.png")
    parser.add_argument("--journal", help="keep finished points in this file, and resume from it")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()

    thresholds = {name: violation_threshold(name) for name in NAMES}
    grids = {(name, True): WBC_TUNED_AT if name == "wbc" else TUNED_AT for name in NAMES}
    for name, threshold in thresholds.items():
        grids[name, False] = [round(threshold + share * (1 - threshold), 4) for share in (0.03, 0.45, 0.8, 1)]
    tasks = {str((*key, point)): (*key, point) for key, grid in grids.items() for point in grid}
    rates = run_tasks(proved_rate, tasks, journal=options.journal, study=NODES, workers=options.workers)
    curves = {key: (grid, [rates[str((*key, point))] for point in grid]) for key, grid in grids.items()}
    draw(curves, thresholds, options.out)

    print("| Class | Ideal: threshold | Tuned: proved from | Tuned: rate at 80% | 90% | 97% |")
    print("|---|---|---|---|---|---|")
    for name in NAMES:
        shown = " | ".join(
            f"{np.floor(1e3 * rates[str((name, True, at))]) / 1e3:.3f}" for at in (0.8, 0.9, 0.97)
        )
        print(f"| {name} | {thresholds[name]:.1%} | {first_proved(curves[name, True]):.0%} | {shown} |")


if __name__ == "__main__":
    main()
