"""From a description of a device, a game and perhaps a plan, to the device itself."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, cast

from zerobell import bell
from zerobell._html import html_table
from zerobell._layout import Row, aligned, wrapped
from zerobell._progress import Progress, silent
from zerobell.bell import Behaviour, CountTable, Game, Kind
from zerobell.certification.relaxation import nearest_quantum
from zerobell.protocol import Plan
from zerobell.simulator import PhotonPairs, QuantumDevice, Setup, Strategy, TableDevice
from zerobell.simulator.changing import SimulatedDevice
from zerobell.simulator.noise import in_words
from zerobell.simulator.strategies import best_no_click
from zerobell.simulator.table import Memoryless
from zerobell.studies.adversaries._cheats import adversary, cheating_in_words
from zerobell.studies.tuning import ideal_strategy, tuned


@dataclass(frozen=True, repr=False)
class DeviceChoice:
    """A device to run, what a planner should expect of it, and what it is in words."""

    device: SimulatedDevice
    expected: Behaviour | CountTable
    description: str
    waiting: Setup | None = None
    """Names an adversary that has yet to see the plan. Until `facing` shows it one, `device` is honest."""
    setup: Setup = field(default_factory=Setup)
    """Gives this device again with no search, as `simulator.save_setup` can store it."""
    tuned: bool = False

    @property
    def _knobs(self) -> Strategy | PhotonPairs | None:
        if not self.tuned:
            return None
        return source if isinstance(source := self.setup.noiseless, PhotonPairs) else self.setup.strategy

    @property
    def dials(self) -> list[Row]:
        """What a tuning says to set in the lab, as labels and words. Empty if there was none."""
        if not self._knobs:
            return []
        if isinstance(self.expected, Behaviour) and self.expected.chsh < 2 + 1e-9:
            return [("Tuning", "found no setting that violates a Bell inequality under this noise")]
        return self._knobs.dials

    @property
    def settings(self) -> dict[str, Any]:
        """The same as plain numbers, in full."""
        return self._knobs.settings if self._knobs else {}

    def __repr__(self) -> str:
        return f"<DeviceChoice: {self.description}>"

    def __str__(self) -> str:
        return wrapped("\n".join(filter(None, [self.description, aligned(self.dials)])))

    def _repr_html_(self) -> str:
        chsh = ("CHSH value S", f"{self.device.behaviour.chsh:.6f}")
        return html_table(self.description, [*self.dials, chsh])

    def facing(self, plan: Plan) -> "DeviceChoice":
        """Return the choice to run under a plan, in which any adversary has taken over the device."""
        if not (self.waiting and self.waiting.adversary):
            return self
        # A set-up with an adversary has no drift.
        name, honest, share = self.waiting.adversary, cast(Memoryless, self.device), self.waiting.cheat_share
        description = cheating_in_words(name, plan, honest, share, self.description)
        return replace(
            self,
            device=adversary(name, plan, honest=honest, share=share),
            description=description,
            waiting=None,
        )


def _emulator(table: Behaviour | CountTable, game: Game) -> tuple[TableDevice, str]:
    name = "emulator of the given behaviour"
    if isinstance(table, CountTable):
        name, table = f"emulator of {table.trials:,} measured rounds", nearest_quantum(table)
    return TableDevice(table, best_no_click(table, game)), name


def _labelled(setup: Setup, plan: Plan | None) -> Setup:
    """Return a set-up that was built in the game's labels, in those that it should show.

    Photons show a click as 1, as labs do. With a plan, take the labels that come nearest the planned
    device: the options that made a plan must give the device that it was made for.
    """
    assert setup.strategy is not None
    clicks = setup.photons and setup.no_click is None
    own = replace(setup, strategy=setup.strategy.with_dark_outputs_zero()) if clicks else setup
    if plan is None:
        return own

    def distance(candidate: Setup) -> float:
        return math.dist(candidate.degrade(candidate.noiseless).behaviour.table, plan.expected.table)

    relabelled = replace(setup, strategy=setup.strategy.in_device_labels(plan.relabelling))
    return own if relabelled == own else min(relabelled, own, setup, key=distance)


def _settled(
    setup: Setup, game: Game, kind: Kind, plan: Plan | None, tuned_for: Mapping[str, Any], progress: Progress
) -> Setup:
    """Return the set-up with a strategy, which leaves nothing to a game or a search."""
    if setup.strategy:
        return replace(setup, strategy=setup.strategy.fitted_to(game))
    if setup.tuned:
        settled = tuned(setup, game, kind, plan, tuned_for, progress)
    else:
        # The default visibility belongs to the ideal device, and must be named once a strategy is.
        visibility = setup.visibility if setup.named_noise or setup.photons else setup.noise.visibility
        settled = replace(setup, strategy=ideal_strategy(game), visibility=visibility)
    return _labelled(settled, plan)


def _in_words(asked: Setup, settled: Setup, game: Game) -> str:
    if isinstance(source := settled.noiseless, PhotonPairs):
        origin = "in the given state" if asked.strategy else f"as the ideal qubits of {game.title}"
        return f"tuned {source}" if asked.tuned else f"{source}, {origin}"
    if asked.optimise_for == "bits":
        return "tuned qubits"
    if asked.tuned:
        return f"tuned qubits ({settled.strategy})"
    return "qubits in the given state" if asked.strategy else f"ideal qubits for {game.title}"


def _noise_in_words(setup: Setup, no_click: str) -> list[str]:
    named = setup.named_noise if setup.table else {"visibility": setup.noise.visibility, **setup.named_noise}
    lossy = setup.photons or named.keys() & {"efficiency", "final_efficiency", "dark_counts"}
    return in_words(named) + [f"no-click {setup.no_click or no_click}"] * bool(lossy and not setup.tuned)


def choose_device(
    setup: Setup,
    game: str | Game = "chsh",
    kind: str | Kind = Kind.GLOBAL,
    *,
    plan: Plan | None = None,
    tuned_for: Mapping[str, Any] | None = None,
    progress: Progress = silent,
) -> DeviceChoice:
    """Build the device that `setup` describes, and tune it if it says so.

    `optimise_for="bits"` tunes for the rate from all 16 cells. To tune for a plan's net bits, give the
    further arguments of `protocol.plan` as `tuned_for`, as in `{"rounds": 1e10, "analysis": "renyi"}`.

    With a `plan`, a set-up that names no source and no noise means the planned device, and an ideal or
    tuned device takes the plan's labels. A table or a state of your own keeps its labels.

    >>> choose_device(Setup(efficiency=(0.9, 0.95)), "chsh").description
    'ideal qubits for class chsh, visibility 1, efficiency 0.9 and 0.95, no-click 0010'
    """
    game, kind = bell.game(game), Kind(kind)
    waiting = setup if setup.adversary else None
    if plan and replace(setup, adversary=None, cheat_share=None, no_click=None) == Setup():
        planned = replace(setup, table=plan.expected)
        return DeviceChoice(
            TableDevice(plan.expected), plan.expected, "the planned device", waiting, planned
        ).facing(plan)
    source: TableDevice | QuantumDevice | PhotonPairs
    if setup.table:
        settled, (source, name) = setup, _emulator(setup.table, game)
    else:
        settled = _settled(setup, game, kind, plan, tuned_for or {}, progress)
        source, name = settled.noiseless, _in_words(setup, settled, game)
    device = settled.degrade(source)
    # A planner that is given the counts themselves records that it was fitted to them.
    expected = (
        setup.table if isinstance(setup.table, CountTable) and not setup.named_noise else device.behaviour
    )
    description = ", ".join([name, *_noise_in_words(setup, source.no_click)])
    choice = DeviceChoice(device, expected, description, waiting, settled, setup.tuned)
    return choice.facing(plan) if plan else choice
