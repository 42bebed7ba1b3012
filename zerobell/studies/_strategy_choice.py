"""From a description of a device, a game and perhaps a plan, to the device itself."""

import math
from dataclasses import dataclass, replace
from typing import cast

from zerobell import bell
from zerobell._progress import Progress, silent
from zerobell.bell import Behaviour, CountTable, Game, Kind
from zerobell.certification.relaxation import nearest_quantum
from zerobell.protocol import Plan
from zerobell.simulator import (
    Memoryless,
    QuantumDevice,
    Setup,
    SimulatedDevice,
    Strategy,
    TableDevice,
    best_no_click,
)
from zerobell.studies._adversaries import adversary, cheating_in_words
from zerobell.studies._strategy import ideal_strategy, optimise_strategy


@dataclass(frozen=True)
class DeviceChoice:
    """A device to run, what a planner should expect of it, and what it is in words."""

    device: SimulatedDevice
    expected: Behaviour | CountTable
    description: str
    waiting: Setup | None = None
    """Names an adversary that has yet to see the plan. Until `facing` shows it one, `device` is honest."""

    def facing(self, plan: Plan) -> "DeviceChoice":
        """Return the choice to run under a plan, in which any adversary has taken over the device."""
        if not (self.waiting and self.waiting.adversary):
            return self
        # A set-up with an adversary has no drift.
        name, honest, share = self.waiting.adversary, cast(Memoryless, self.device), self.waiting.cheat_share
        description = cheating_in_words(name, plan, honest, share, self.description)
        return DeviceChoice(adversary(name, plan, honest=honest, share=share), self.expected, description)


def _emulator(table: Behaviour | CountTable, game: Game) -> tuple[TableDevice, str]:
    name = "emulator of the given behaviour"
    if isinstance(table, CountTable):
        name, table = f"emulator of {table.trials:,} measured rounds", nearest_quantum(table)
    return TableDevice(table, best_no_click(table, game)), name


def _labelled_for(plan: Plan, strategy: Strategy, setup: Setup) -> Strategy:
    """Return the strategy in the plan's labels or in the game's, whichever is nearer the planned device.

    Noise can make a planner relabel a device that was built in the game's labels. The options that made
    such a plan must still give the device that it was made for.
    """

    def distance(candidate: Strategy) -> float:
        return math.dist(setup.degrade(candidate.device).behaviour.table, plan.expected.table)

    relabelled = strategy.in_device_labels(plan.relabelling)
    return strategy if relabelled == strategy else min(relabelled, strategy, key=distance)


def _noiseless(
    setup: Setup, game: Game, kind: Kind, plan: Plan | None, progress: Progress
) -> tuple[QuantumDevice | TableDevice, str]:
    if setup.table:
        return _emulator(setup.table, game)
    if setup.strategy:
        return setup.strategy.fitted_to(game).device, "qubits in the given state"
    if setup.optimise_strategy:
        strategy = optimise_strategy(game, kind, noise=setup.noise_at(0.5), progress=progress)
    else:
        strategy = ideal_strategy(game)
    if plan:
        strategy = _labelled_for(plan, strategy, setup)
    if setup.optimise_strategy:
        return strategy.device, f"tuned qubits ({strategy})"
    return strategy.device, "ideal qubits for " + (
        "your game" if game.name == "custom" else f"class {game.name}"
    )


def _noise_in_words(setup: Setup, no_click: str) -> list[str]:
    named = setup.named_noise if setup.table else {"visibility": setup.noise.visibility, **setup.named_noise}
    words = [
        name.replace("_", " ")
        + " "
        + " and ".join(f"{v:.10g}" for v in (value if isinstance(value, tuple) else [value]))
        for name, value in named.items()
    ]
    if named.keys() & {"efficiency", "final_efficiency", "dark_counts"} and not setup.optimise_strategy:
        words.append(f"no-click {setup.no_click or no_click}")
    return words


def choose_device(
    setup: Setup,
    game: str | Game,
    kind: str | Kind = Kind.GLOBAL,
    *,
    plan: Plan | None = None,
    progress: Progress = silent,
) -> DeviceChoice:
    """Build the device that `setup` describes.

    With a `plan`, a set-up that names no source and no noise means the planned device, and an ideal or
    tuned device takes the plan's labels. A table or a state of your own keeps its labels.

    >>> choose_device(Setup(efficiency=(0.9, 0.95)), "chsh").description
    'ideal qubits for class chsh, visibility 1, efficiency 0.9 and 0.95, no-click 0010'
    """
    game, kind = bell.game(game), Kind(kind)
    waiting = setup if setup.adversary else None
    if plan and replace(setup, adversary=None, cheat_share=None, no_click=None) == Setup():
        return DeviceChoice(TableDevice(plan.expected), plan.expected, "the planned device", waiting).facing(
            plan
        )
    source, name = _noiseless(setup, game, kind, plan, progress)
    device = setup.degrade(source)
    # A planner that is given the counts themselves records that it was fitted to them.
    expected = (
        setup.table if isinstance(setup.table, CountTable) and not setup.named_noise else device.behaviour
    )
    choice = DeviceChoice(
        device, expected, ", ".join([name, *_noise_in_words(setup, source.no_click)]), waiting
    )
    return choice.facing(plan) if plan else choice
