"""The checks of an audit, pulse by pulse. Each raises `RefusalError` or `InputError` at the first fault."""

import io
from collections import Counter

import numpy as np

from zerobell._documents import Document, parsing, read_json
from zerobell._errors import RefusalError
from zerobell.beacon import _evidence as files, _pulse as pulses
from zerobell.beacon._chain import source_status
from zerobell.beacon._copy import Local
from zerobell.beacon._evidence import Announcement, file_digest
from zerobell.beacon._pulse import Pulse, sha512
from zerobell.beacon._signing import Certificate
from zerobell.lab.certifying import recorded
from zerobell.protocol import BitSource, Result
from zerobell.protocol.core import Declaration, Fixed, accumulate, check_quantum
from zerobell.protocol.files import PLANS, RESULT
from zerobell.protocol.rounds import MAGIC
from zerobell.protocol.rounds.checks import Repeats
from zerobell.protocol.store import ATTEMPTS, ROUNDS, SEED_REST, SeriesFolder, block_name, opens


def require(holds: object, fault: str) -> None:
    """Fail the audit, unless something holds."""
    if not holds:
        raise RefusalError(f"{fault}.")


def check_signature(pulse: Pulse, certificate: Certificate) -> None:
    """Hold a pulse to a certificate, and refuse one that disowns its own bits."""
    require(pulse.certificate_id == certificate.id, "it names another certificate, and so another key")
    require(
        certificate.signed(pulse.message, pulse.signature), "its signature is not by the certificate's key"
    )
    require(not pulse.contradicted, "its data contradict the guarantee: the tests signal")


class Inspector:
    """Follows a chain from any pulse on. What lies before the first that it is shown is taken on trust."""

    def __init__(self, copy: Local, certificate: Certificate) -> None:
        self._copy, self._certificate, self._store = copy, certificate, SeriesFolder(copy.folder)
        self._recent, self._seen = list[Pulse](), 0
        self._announced: dict[int, Announcement] = {}
        self._plans: dict[str, str] = {}
        self._last_gap: int | None = None
        self._repeats: Repeats | None = None

    @property
    def soundness(self) -> float:
        """The error of one block, which all of a chain share."""
        return self._store.last.soundness if self._store.last else 0.0

    def check(self, pulse: Pulse, index: int) -> Counter[str]:
        """Check the pulse that stands at an index, and return what is to be counted of it."""
        require(pulse.index == index, f"pulse {pulse.index:,} stands in its place")
        check_signature(pulse, self._certificate)
        self._check_links(pulse)
        found = Counter(pulses=1, gaps=bool(pulse.status & pulses.GAP))
        found["unpromised"] += bool(pulse.status & pulses.NOT_PROMISED) and index > 1
        if pulse.source == pulses.SOURCE:
            found += self._check_evidence(pulse)
        self._recent, self._seen = [*self._recent[-1:], pulse], self._seen + 1
        return found

    def _check_links(self, pulse: Pulse) -> None:
        ours, flagged = pulse.source == pulses.SOURCE, bool(pulse.status & pulses.NOT_PROMISED)
        if not self._recent:
            first = flagged and pulse.links == pulses.links_after([])
            require(first or not ours or pulse.index > 1, "it is not marked as the first of its chain")
            return
        last, links = self._recent[-1], pulses.links_after(self._recent)
        known = len(links) if len(self._recent) > 1 or last.index == 1 else 1
        linked = all(a == b for (_, a), (_, b) in zip(pulse.links[:known], links, strict=False))
        require(linked, "it does not link to the pulses before it")
        require(not ours or pulse.links[:known] == links[:known], "its links give other pulses' addresses")
        same = (pulse.chain, pulse.period, ours) == (last.chain, last.period, last.source == pulses.SOURCE)
        require(same, "its chain, its period or its source is not that of the pulse before")
        require(pulse.time >= last.time + pulse.period, "it is not a period later than the pulse before")
        gap = pulse.time > last.time + pulse.period
        require(gap == bool(pulse.status & pulses.GAP), "its status and its time disagree about a gap")
        require(flagged or last.promises, "its status claims a precommitment, and there was none")
        # NIST's format lets an operator own up to a lost value. A chain with evidence has no such excuse.
        if last.promises and (ours or not flagged):
            kept = sha512(pulse.value) == last.precommitment and not flagged
            require(kept, f"its value is not the one that pulse {last.index:,} promised")

    def _listed(self, name: str, digest: str) -> None:
        require(files.PUBLIC.fullmatch(name), "its evidence names a file that no beacon has")
        require(file_digest(self._copy.file(name)) == digest, f"{name} is not the file that was signed for")

    def _check_evidence(self, pulse: Pulse) -> Counter[str]:
        index, name = pulse.index, block_name(pulse.index)
        self._listed(f"{name}/{files.EVIDENCE}", pulse.evidence.hex())
        evidence, folder = files.read_evidence(self._copy.folder, index), self._copy.folder / name
        for file, digest in evidence["files"].items():
            self._listed(f"{name}/{file}", digest)
        if self._recent or index == 1:
            require(evidence["last_gap"] == self._last_gap, "its evidence misplaces the last gap")
        self._last_gap = index if pulse.status & pulses.GAP else evidence["last_gap"]
        opened = bool(evidence["opening"]) == bool(pulse.status & pulses.NOT_PROMISED)
        require(opened, "it must have an opening just when its value was not promised")
        if evidence["opening"]:
            self._check_opening(pulse, evidence["opening"])
        block = self._check_block(pulse, self._announced.pop(index, None))
        later = [entry["block"] for entry in evidence["announces"]]
        require(later == [index + 2] * pulse.promises, "it must announce the block after the one it promises")
        self._announced |= files.announcements(evidence)
        if public := ROUNDS in evidence["files"]:
            self._check_rounds(block, name)
        attempts = files.read_document(folder / ATTEMPTS, "attempts")
        require(min(attempts["abandoned"], attempts["alarms"]) >= 0, "it counts fewer attempts than none")
        found = Counter({key: attempts[key] for key in ("abandoned", "alarms")})
        return found + Counter(blocks=1, recomputed=public, stored=not attempts["live"])

    def _check_opening(self, pulse: Pulse, listed: Document) -> None:
        self._listed(name := files.opening_name(pulse.index, listed["number"]), listed["sha512"])
        opening = files.read_document(self._copy.folder / name, "opening")
        with parsing(name, "opening"):
            signed = self._certificate.signed(
                files.opening_message(opening), bytes.fromhex(opening["signature"])
            )
        require(signed, f"{name} is not signed by the certificate's key")
        self._announced = files.announcements(opening)
        placed = opening["previous"] == pulse.links[0][1].hex()
        require(placed and [*self._announced] == [pulse.index, pulse.index + 1], f"{name} is not its opening")

    def _check_block(self, pulse: Pulse, announced: Announcement | None) -> Result:
        folder = self._copy.folder / block_name(pulse.index)
        with parsing(RESULT, "result"):
            plans = [each["plan"] for each in read_json(folder / RESULT)["stretches"] if each["plan"]]
        require(len(plans) == 1, "its block must be scored by one plan")
        # Only the first two pulses of an audit that goes on have been announced out of its sight.
        require(announced or self._seen < min(2, pulse.index - 1), "its block was not announced")
        require(not announced or plans == [announced.plan], "its plan is not the one that was announced")
        if announced and self._plans.get(announced.plan) != announced.plan_sha512:
            self._listed(f"{PLANS}/{announced.plan}", announced.plan_sha512)
            self._plans[announced.plan] = announced.plan_sha512
        elif not announced:
            require(files.PUBLIC.fullmatch(name := f"{PLANS}/{plans[0]}"), "its plan has no valid name")
            self._copy.file(name)
        block = self._store.follow(pulse.index)
        check_quantum(*block.shown_counts)
        require(block.output_bits == files.BITS, f"its block does not have {files.BITS} bits")
        require(block.output.tobytes() == pulse.value, "its value is not its block's output")
        require(source_status(block) == pulse.source_status, "its external status is not its block's")
        if announced:
            sealed = opens(announced.seed, block, (folder / SEED_REST).read_bytes())
            require(sealed, "its hash seed is not the one that was announced")
            require(block.hashed_rounds <= announced.most_rounds, "its block has more rounds than announced")
        return block

    def _check_rounds(self, block: Result, name: str) -> None:
        """Make the block again, which also shows that it ends at the first round that earned its bits."""
        with (path := self._copy.folder / name / ROUNDS).open("rb") as stream:
            require(stream.read(len(MAGIC)) == MAGIC, f"{name}/{ROUNDS} is no transcript")
        seed = BitSource(io.BytesIO(block.hash_seed.tobytes()).read, name="its hash seed")
        with recorded(path, None) as feed:
            feed.expect(block.plan.settings)
            self._repeats = feed.admission.repeats = self._repeats or feed.admission.repeats
            again = accumulate(Declaration.by(block.plan, bits=files.BITS), Fixed(block.plan), feed, seed)
            same = feed.ended and again.stretches == block.stretches[-1:]
        self._repeats.close(name)
        require(same, "its rounds do not have its counts, or go on after they have earned the bits")
        require(np.array_equal(again.output, block.output), "its rounds and its seed give other bits")
        require(block.simulated or not again.simulated, "its rounds are simulated, and it does not say so")
