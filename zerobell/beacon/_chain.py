"""The operator's end of the chain: it announces plans and seeds, and turns held blocks into pulses."""

from collections.abc import Callable
from dataclasses import replace

from zerobell._documents import stamped, write_json
from zerobell._errors import InputError, RefusalError
from zerobell._storage import writing
from zerobell.beacon import _evidence as files, _pulse as pulses
from zerobell.beacon._evidence import Announcement, file_digest
from zerobell.beacon._pulse import NOTHING, Pulse, sha512
from zerobell.beacon._signing import Signer
from zerobell.protocol import Plan, Result
from zerobell.protocol.store import HeldFolder, SealedSeeds, most_rounds


class Chain:
    """Pulse n shows block n, commits to block n + 1, and announces the plan and the seed of block n + 2.

    Where no pulse has promised a value, a signed *opening* announces the next two blocks.
    """

    def __init__(self, store: HeldFolder, seeds: SealedSeeds, signer: Signer, period: int, url: str) -> None:
        self._store, self._seeds, self._signer, self._period, self._url = store, seeds, signer, period, url
        folder, count = store.folder, store.released
        self._recent = [files.read_pulse(folder, index) for index in range(max(1, count - 1), count + 1)]
        self._held = [store.read(number) for number in range(count + 1, store.count + 1)]
        self._openings, self._last_gap = 0, None
        self.announced: dict[int, Announcement] = {}
        if last := self.last:
            evidence = files.read_evidence(folder, count)
            self.announced = files.announcements(evidence)
            self._last_gap = count if last.status & pulses.GAP else evidence["last_gap"]
            self._check_same(last)
        while (path := folder / files.opening_name(count + 1, self._openings + 1)).exists():
            self._openings += 1
            self.announced = files.announcements(files.read_document(path, "opening"))

    @property
    def last(self) -> Pulse | None:
        """The latest pulse."""
        return self._recent[-1] if self._recent else None

    @property
    def held(self) -> int:
        """The blocks that wait for their pulses."""
        return self._store.count - self._store.released

    def _check_same(self, last: Pulse) -> None:
        folder = self._store.folder
        if last.period != self._period:
            raise InputError(
                f"the beacon in {folder} has a `period` of {last.period / 1000:g}. Give the same."
            )
        if last.certificate_id != self._signer.certificate.id:
            raise RefusalError(f"{folder / files.CERTIFICATE} is not that of the pulses. Put that one back.")
        if last.promises and not (
            self._held and sha512(self._held[0].output.tobytes()) == last.precommitment
        ):
            raise RefusalError(
                f"pulse {last.index:,} promised a value that is not in "
                f"{self._store.block_folder(last.index + 1)}. Put it back: no other may take its place."
            )

    def hold(self, block: Result) -> None:
        """Take note of a block that has just been saved."""
        self._held.append(block)

    def open(self, plan: Plan, now: int) -> None:
        """Publish an opening. No block may be held."""
        assert not self.held
        first, folder = self._store.count + 1, self._store.folder
        announced = [self._announcement(number, plan) for number in (first, first + 1)]
        fields = {
            "time": pulses.time_stamp(now),
            "previous": (self.last.output if self.last else NOTHING).hex(),
            "announces": [each._asdict() for each in announced],
        }
        opening = stamped("opening", 1, fields)
        opening["signature"] = self._signer.sign(files.opening_message(opening)).hex()
        with writing(folder / files.OPENINGS):
            (folder / files.OPENINGS).mkdir(exist_ok=True)
        write_json(folder / files.opening_name(first, self._openings + 1), opening)
        self._openings += 1
        self._note(announced)

    def issue(self, plan: Plan | None, wait: Callable[[int], int]) -> Result:
        """Publish the oldest held block, and return it. Without a plan, the pulse promises nothing.

        `wait` is given the earliest time that the pulse may have, and returns its time once that has come.
        """
        store, last, block = self._store, self.last, self._held[0]
        index = store.released + 1
        announced = [self._announcement(index + 2, plan)] if plan else []
        evidence = self._write_evidence(index, announced)
        time = wait(last.time + self._period if last else 0)
        gap = last is not None and time > last.time + self._period
        pulse = Pulse(
            uri=f"{self._url}{pulses.ROUTES}/chain/1/pulse/{index}",
            period=self._period,
            certificate_id=self._signer.certificate.id,
            index=index,
            time=time,
            value=block.output.tobytes(),
            source=pulses.SOURCE,
            source_status=source_status(block),
            evidence=evidence,
            links=pulses.links_after(self._recent),
            precommitment=sha512(self._held[1].output.tobytes()) if plan else NOTHING,
            status=pulses.NOT_PROMISED * (not (last and last.promises)) + pulses.GAP * gap,
        )
        pulse = replace(pulse, signature=self._signer.sign(pulse.message))
        write_json(store.block_folder(index) / files.PULSE, pulse.to_dict())
        store.release()
        self._recent, self._openings = [*self._recent[-1:], pulse], 0
        self._last_gap = index if gap else self._last_gap
        self._note(announced)
        return self._held.pop(0)

    def _write_evidence(self, index: int, announced: list[Announcement]) -> bytes:
        folder, opening = self._store.block_folder(index), None
        if number := self._openings:
            path = self._store.folder / files.opening_name(index, number)
            opening = {"number": number, "sha512": file_digest(path)}
        fields = {
            "files": {name: file_digest(folder / name) for name in files.LISTED if (folder / name).exists()},
            "opening": opening,
            "announces": [each._asdict() for each in announced],
            "last_gap": self._last_gap,
        }
        write_json(folder / files.EVIDENCE, stamped("evidence", 1, fields))
        return bytes.fromhex(file_digest(folder / files.EVIDENCE))

    def _announcement(self, number: int, plan: Plan) -> Announcement:
        rounds, seed_bits = most_rounds(plan, files.BITS)
        name = self._store.plans.put(plan)
        known = (each.plan_sha512 for each in self.announced.values() if each.plan == name)
        digest = next(known, None) or file_digest(self._store.plans.folder / name)
        return Announcement(number, name, digest, self._seeds.draw(seed_bits), rounds)

    def _note(self, announced: list[Announcement]) -> None:
        self.announced = {each.block: each for each in announced}
        self._seeds.keep_only([each.seed for each in announced])


def source_status(block: Result) -> int:
    """Return what a pulse's `external.statusCode` says of its block."""
    return pulses.SIMULATED * block.simulated + pulses.CONTRADICTED * bool(block.contradictions)
