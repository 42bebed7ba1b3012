"""Running a beacon: its arguments, its folder, and what it does when the settings fail a test."""

import re
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from zerobell._documents import Document
from zerobell._errors import InputError, RefusalError
from zerobell._progress import silent
from zerobell._storage import AnyPath, privacy_note
from zerobell.beacon._chain import Chain
from zerobell.beacon._emulated import EmulatedPairs
from zerobell.beacon._evidence import BITS
from zerobell.beacon._intake import Intake
from zerobell.beacon._operator import NAP, Clock, Operator
from zerobell.beacon._pulse import GAP, Pulse
from zerobell.beacon._signing import KEY, Signer
from zerobell.bell import FAIR_COINS, Settings
from zerobell.lab.certifying import Choices, recorded
from zerobell.lab.importers import Data, ReadOptions
from zerobell.protocol import BitSource, Plan
from zerobell.protocol.files import made_folder
from zerobell.protocol.rounds import Recorded
from zerobell.protocol.store import AnnouncedBlocks, HeldFolder, SealedSeeds

_SIMULATED = "This beacon is simulated: its bits come from a pseudorandom generator."


@dataclass(frozen=True)
class Issued:
    """What one call of `run` added to a chain."""

    folder: str
    pulses: int
    gaps: int
    """How many of these pulses follow a gap."""
    last: Pulse | None
    """The chain's latest pulse."""
    simulated: bool
    warnings: tuple[str, ...]
    reason: str | None
    """Why the beacon stopped before the rounds ended, or has no pulse."""

    def to_dict(self) -> Document:
        """Return the fields, with the last pulse as it is served."""
        shown = {"last": self.last and self.last.to_dict()["pulse"], "warnings": [*self.warnings]}
        return {key: value for key, value in vars(self).items() if key != "reason"} | shown


def run(
    record: Data | None,
    directory: AnyPath,
    plan: Plan | None = None,
    *,
    period: float = 60,
    simulate: bool = False,
    pulses: int | None = None,
    publish_rounds: bool = False,
    url: str = "http://127.0.0.1:8000",
    signing_key: AnyPath | None = None,
    certificate: AnyPath | None = None,
    hash_seed: BitSource | AnyPath | None = None,
    strict: bool = False,
    facts: Mapping[str, str] | None = None,
    options: ReadOptions | None = None,
    each: Callable[[Pulse], None] | None = None,
    log: Callable[[str], None] = lambda _: None,
    clock: Clock = time,
    **plan_options: Any,
) -> Issued:
    """Issue a signed pulse of 512 certified bits in each period, until the rounds end.

    If `directory` holds a beacon, its chain goes on. The other arguments are those of `lab.certify`.

    Args:
        record: the rounds. Of a pipe or an iterator, those that come while a pulse waits are skipped.
        period: the seconds from pulse to pulse, from 0.1 up.
        simulate: in place of a record, emulate a source of photon pairs, or the device that `plan` expects.
        pulses: stop after so many.
        publish_rounds: publish each block's scored rounds with its pulse.
        url: the address at which the beacon will be served, which each pulse states.
        signing_key: a private RSA key in PEM form. By default one is made, and kept in the folder.
        certificate: that key's certificate. By default it signs its own.
        each: called with each pulse, once that is out.
        log: called with a sentence for each other event.
        clock: what tells the time and sleeps.
    """
    milliseconds = _checked(record, period, pulses, url, simulate=simulate)
    if plan_options.get("source_bias") or getattr(plan, "source_bias", 0) or getattr(hash_seed, "bias", 0):
        raise InputError(
            "a beacon commits to each hash seed before its rounds, and a weak source may draw it only after "
            "them. Leave out `source_bias`."
        )
    choices = Choices(plan, None, BITS, strict, plan_options)
    if (seed := choices.seed_source(hash_seed)).stored:
        raise InputError(
            "a restart would read the `hash_seed` file again, when its bits are public. Give a generator's "
            "device or a pipe, or leave it out."
        )
    if record is None:
        for name in options.given if options else ():
            raise InputError(f"`{name}` says how to read a record, and `simulate` has none. Leave it out.")
        settings = plan.settings if plan else Settings(tuple(plan_options.get("settings") or FAIR_COINS))
        open_record = EmulatedPairs(settings, period, plan.expected if plan else None).feed
    else:
        open_record = partial(recorded, record, options)
    with ExitStack() as stack:
        folder = stack.enter_context(made_folder(directory))
        stack.enter_context((store := HeldFolder(folder)).locked())
        feed = (intake := stack.enter_context(Intake(open_record))).feed()
        if plan and plan.fitted_digest and not feed.live:
            feed.survey(silent)
        declared = replace(choices.declare(feed, options, facts), learned=False)
        feed.expect(declared.settings)
        store.resume()
        simulated = feed.reader.simulated or seed.pseudorandom
        if store.last and store.last.simulated != simulated:
            raise InputError("a beacon cannot mix simulated rounds with real ones. Give another `directory`.")
        seeds = SealedSeeds(store.scratch, seed)
        blocks_of = partial(AnnouncedBlocks, store, declared, seeds=seeds, keep=publish_rounds)
        blocks = blocks_of(feed)
        signer = Signer(folder, signing_key, certificate, simulated=simulated)
        chain = Chain(store, seeds, signer, milliseconds, url.rstrip("/"))
        operator = Operator(store, chain, intake, declared, plan, milliseconds, clock, log)
        stack.callback(operator.refits.forget)

        def through_alarms(feed: Recorded, blocks: AnnouncedBlocks) -> Iterator[Pulse]:
            while True:
                try:
                    yield from operator.pulses(feed, blocks)
                    return
                except RefusalError as refusal:
                    if not (feed.live and feed.admission.continuous.alarm and operator.blocks_made):
                        raise
                    log(f"Rounds are dropped, since {str(refusal).partition('. ')[0]}.")
                blocks.note_alarm()
                for _ in range(round(max(period, 1) / NAP)):
                    clock.sleep(NAP)
                    intake.discard()
                if (feed := intake.feed()).ended:
                    return
                choices.declare(feed, options, facts)
                feed.stop -= intake.dropped
                blocks = blocks_of(feed)

        count, gaps, reason = 0, 0, None
        try:
            for pulse in through_alarms(feed, blocks):
                count, gaps = count + 1, gaps + bool(pulse.status & GAP)
                if each:
                    each(pulse)
                if count == pulses:
                    break
        except RefusalError as refusal:
            reason = str(refusal)
        warnings = [*(store.last.contradictions if store.last else ()), _SIMULATED * simulated]
        warnings.append(privacy_note(signing_key or folder / KEY) or "")
        reason = reason or (None if chain.last else _too_few(chain, live=feed.live))
        return Issued(str(folder), count, gaps, chain.last, simulated, (*filter(None, warnings),), reason)


def _checked(record: Data | None, period: float, pulses: int | None, url: str, *, simulate: bool) -> int:
    """Return the period in milliseconds."""
    if simulate == (record is not None):
        raise InputError("a beacon needs either a record of rounds or `simulate`. Give one of them.")
    if not 0.1 <= period <= 86_400 or abs(period * 1000 - round(period * 1000)) > 1e-6:
        raise InputError(
            f"`period` must be from 0.1 to 86400 seconds, in whole milliseconds. It is {period}."
        )
    if pulses is not None and pulses < 1:
        raise InputError(f"`pulses` must be 1 or more. It is {pulses}.")
    if not re.fullmatch(r"https?://[!-~]+", url):
        raise InputError(f"`url` must be an address such as https://beacon.example.org. It is {url!r}.")
    return round(period * 1000)


def _too_few(chain: Chain, *, live: bool) -> str:
    if not chain.announced:
        return "the rounds ended before they showed a clear violation, so there is no pulse."
    advice = " A pipe's rounds are skipped while the beacon waits, so give a stored record by its name."
    return f"the rounds ended after {chain.held} of the 2 blocks that a first pulse needs.{advice * live}"
