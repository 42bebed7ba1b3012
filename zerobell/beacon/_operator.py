"""The beacon's round of work: make a block, wait for the tick, issue a pulse. Waiting skips rounds."""

from collections.abc import Callable, Iterator
from typing import Protocol

from zerobell._documents import parsing, read_json
from zerobell._errors import RefusalError
from zerobell.beacon._chain import Chain
from zerobell.beacon._evidence import read_evidence
from zerobell.beacon._intake import Intake
from zerobell.beacon._pulse import NOT_PROMISED, Pulse
from zerobell.beacon._refits import Refits
from zerobell.protocol import Plan
from zerobell.protocol.core import Declaration
from zerobell.protocol.files import RESULT
from zerobell.protocol.rounds import Recorded
from zerobell.protocol.store import AnnouncedBlocks, HeldFolder

NAP = 0.05
"""The seconds between looks at the clock and at the rounds that have arrived."""

_RECALLED = 64


class Clock(Protocol):
    """What is used of the module `time`."""

    def time(self) -> float: ...
    def sleep(self, seconds: float, /) -> None: ...


class Operator:
    """Issues pulses from one feed after another. A `plan` scores every block, and without one they learn."""

    def __init__(
        self,
        store: HeldFolder,
        chain: Chain,
        intake: Intake,
        declared: Declaration,
        plan: Plan | None,
        period: int,
        clock: Clock,
        log: Callable[[str], None],
    ) -> None:
        self._store, self._chain, self._intake, self._given = store, chain, intake, plan
        self._period, self._clock, self._log = period, clock, log
        self._scoring = next((store.plans.get(each.plan) for each in chain.announced.values()), None)
        if self._scoring and Declaration.by(self._scoring).terms != declared.terms:
            # Blocks would have been held to these terms, so there is none, and the opening can be replaced.
            self._scoring, chain.announced = None, {}
        self.refits = Refits(declared, plan or self._scoring)
        self.blocks_made = 0
        if not plan:
            self._recall()

    def _recall(self) -> None:
        store = self._store
        for number in range(max(0, store.released - _RECALLED) + 1, store.released + 1):
            if not read_evidence(store.folder, number)["opening"]:
                stored = read_json(path := store.block_folder(number) / RESULT)
                with parsing(path, "result"):
                    self.refits.observe(stored["counts"], new=False)

    def pulses(self, feed: Recorded, blocks: AnnouncedBlocks) -> Iterator[Pulse]:
        """Yield each pulse once it is out, until the rounds end."""
        chain, self._blocks = self._chain, blocks
        blocks.begin()
        failures = 0
        while chain.held == 2 or not feed.ended:
            if chain.held == 2:
                yield self._issue(self._next_plan())
                # Whatever has arrived by now may be older than the announcement.
                self._skip()
            elif not chain.announced:
                self._open(feed)
            elif self._attempt():
                failures = 0
            elif not feed.ended:
                self._tell_abandoned(failures := failures + 1)
                if not self._given:
                    # A new plan would tell of these rounds, in which a device can encode a held value.
                    if chain.held:
                        yield self._issue(None)
                    chain.announced = {}

    def _tell_abandoned(self, in_a_row: int) -> None:
        """A plan for another device fails many times a second, so only the powers of ten are told."""
        if in_a_row == 1:
            self._log("A block was abandoned: its rounds did not earn the bits in time.")
        elif str(in_a_row).rstrip("0") == "1":
            advice = " Check that the plan is for this device." * bool(self._given)
            self._log(
                f"{in_a_row:,} blocks in a row were abandoned, and each adds its soundness error.{advice}"
            )

    def _attempt(self) -> bool:
        store = self._store
        announced = self._chain.announced[store.count + 1]
        self._scoring = store.plans.get(announced.plan)
        if made := self._blocks.attempt(self._scoring, announced.seed, announced.most_rounds):
            assert store.last
            self._chain.hold(store.last)
            self.blocks_made += 1
        return made

    def _open(self, feed: Recorded) -> None:
        if plan := self._given or self._learn(feed):
            self._blocks.save_place()
            self._chain.open(plan, self._now())
            self._skip()

    def _learn(self, feed: Recorded) -> Plan | None:
        self._log("Learning the device...")
        (refits := self.refits).forget()
        while not refits.clear:
            if feed.ended:
                return None
            refits.observe(self._blocks.give_up(refits.wanted))
        self._log("Fitting a plan...")
        refits.refit()
        while not refits.plan:
            refits.observe(self._skip())
            refits.collect(NAP)
        return refits.plan

    def _next_plan(self) -> Plan:
        try:
            self.refits.collect()
        except RefusalError as failure:
            self._log(f"The plan stays as it is, since {failure}")
        assert self.refits.plan
        return self.refits.plan

    def _issue(self, plan: Plan | None) -> Pulse:
        block = self._chain.issue(plan, self._wait)
        pulse = self._chain.last
        assert pulse
        if plan and not self._given:
            # What an opening gave up has been seen already, or is of a device that had failed.
            for stretch in block.stretches[-1 if pulse.status & NOT_PROMISED else 0 :]:
                self.refits.observe(stretch.counts[:16])
            self.refits.refit()
        return pulse

    def _wait(self, earliest: int) -> int:
        period, now = self._period, self._now()
        if earliest > now + period:
            self._log(f"The clock has gone back, so the next pulse waits {(earliest - now) / 1000:,.1f} s.")
        due = max(earliest, -(-now // period) * period)
        while now < due:
            self._clock.sleep(min(NAP, (due - now) / 1000))
            self._skip()
            now = self._now()
        return now // period * period

    def _skip(self) -> list[int]:
        return self._blocks.give_up(self._intake.backlog)

    def _now(self) -> int:
        return int(self._clock.time() * 1000)
