"""A result in words."""

import math
from collections.abc import Iterable

from zerobell._documents import printable
from zerobell._html import html_table
from zerobell._layout import Row, aligned
from zerobell.bell import CountTable, Kind
from zerobell.certification import evidence
from zerobell.protocol.core.plans._key_terms import SECRET_BITS, drawing_rows
from zerobell.protocol.core.plans._plan import Plan
from zerobell.protocol.core.results._public import PublicResult
from zerobell.protocol.rounds.checks import beyond_quantum

NO_SECRET = "This is a simulation: its bits come from a pseudorandom generator, and are no secret."

_RECYCLED = (
    "The inputs are hashed into the bits, so they must stay secret. Inputs that were public, seeded or used "
    "before void the guarantee."
)
_BLOCK = (
    "Each block is secret only up to its own end: a device can encode it in a later block's counts or "
    "length. For bits that are secret together, hash all the rounds once."
)
_UNIFORM_SEED = "The hash seed is uniform, and independent of the devices, the data and the adversary."
_WEAK_SEED = (
    "The hash seed comes from that source too, and was drawn after the last setting of its rounds. It is "
    "drawn once, and serves no other hash."
)
_OF_A_KEY = (
    "The adversary may supply the states between rounds, but learns no setting of a round before its states "
    "are isolated in the devices.",
    "The devices keep no memory from one key to the next, or they could leak an old key through a later "
    "syndrome.",
    "Only the two parties know the shared secret, and neither has lost the account of what it has spent.",
    "The adversary learns nothing more of the outputs from when a message is sent than the time slot of each "
    "of Bob's replies.",
)
_SHARED_FLAG = (
    "A test flag is sent only once that round's states are isolated. Alice's device never learns it."
)
_FLIPS = "Alice's flips are private, and independent of everything else."


def warnings(result: PublicResult) -> tuple[str, ...]:
    """Return what a reader must know before using a result's bits."""
    found = [*result.contradictions, *[NO_SECRET] * result.simulated]
    if result.plan.recycle_inputs:
        found.append(_RECYCLED)
    if result.plan.key:
        short = result.accepted and result.net_bits <= 0
        found += [f"This key is no longer than the {SECRET_BITS} secret bits that authenticated it."] * short
    elif result.course and result.course.block:
        found.append(_BLOCK)
    elif result.accepted and result.net_bits <= 0 and not result.plan.source_bias:
        found.append(not_expanded(result.input_bits, result.output_bits))
    return tuple(found)


def not_expanded(input_bits: int, output_bits: int) -> str:
    """Return the warning for a run that spent more than it gave."""
    return (
        f"This run did not expand randomness: it spent {input_bits:,} random bits on inputs "
        f"and gave {output_bits:,}."
    )


def assumptions(result: PublicResult) -> tuple[str, ...]:
    """Return what a result's guarantee rests on, and no data can check."""
    plan = result.plan
    leak = "Alice's device leaks" if plan.kind is Kind.BLIND else "The devices leak"
    chosen = "The options, and any plan, were" if result.learned else "The plan was"
    return (
        "The devices are isolated: each learns only its own setting, and only in that setting's round.",
        f"{leak} nothing to the adversary, and the record of the rounds stays secret.",
        _inputs_assumption(plan),
        f"{chosen} fixed before the data existed.",
        _WEAK_SEED if plan.source_bias else _UNIFORM_SEED,
        "Quantum theory holds, and the computer that handles the data is trusted.",
        "A record is hashed once. A second hash with another seed gives further bits that are not secret.",
        "Devices remember, and in a later run can leak these bits through counts, lengths or aborts. While "
        "the bits must stay secret, so must later results from the same devices. The hash seed may be used "
        "again only if the devices cannot learn it.",
        "Each attempt, aborted or not, adds its soundness error.",
        "A rule that drops rounds, such as a herald, was settled before those rounds' settings were drawn.",
        *(_OF_A_KEY if plan.key else ()),
        *[_SHARED_FLAG] * bool(plan.key and not plan.key.own_settings),
        *[_FLIPS] * bool(plan.preprocessing),
        *result.provenance.assumed,
    )


def checks(result: PublicResult) -> list[tuple[str, bool]]:
    """Return each check of the assumptions that was made, and whether it passed."""
    quantum = not any(beyond_quantum(CountTable(counts)) for counts in result.shown_counts)
    return [
        ("Neither side's outcomes follow the other side's setting", not result.contradictions),
        ("The counts are not clearly beyond what quantum devices give", quantum),
        *((check, True) for check in result.provenance.passed),
    ]


def _inputs_assumption(plan: Plan) -> str:
    secret = " They are fresh, and stay secret." if plan.recycle_inputs else ""
    if plan.source_bias:
        return (
            f"One source draws x and then y in every round. Each of its bits is within {plan.source_bias:g} "
            "of fair, given all its earlier bits and whatever the devices and the adversary knew of it "
            "beforehand. The outputs do not sway it, and the adversary cannot steer it by measuring a "
            "quantum system."
        )
    if not plan.settings_bias:
        return f"The inputs are drawn as declared, independently of the devices and of the adversary.{secret}"
    return (
        f"The inputs are two independent coins, each within {plan.settings_bias:g} of its declared "
        "probability in every round. That bias may depend on earlier inputs, and be known to the adversary. "
        f"It must not depend on earlier outputs.{secret}"
    )


def verdict(output_bits: int, rounds: int, *, contradicted: bool) -> str:
    """Return the first line of a summary that has bits."""
    if contradicted:
        return f"The data contradict the guarantee: {output_bits:,} uncertified bits from {rounds:,} rounds."
    return f"Accepted: {output_bits:,} random bits from {rounds:,} rounds."


def _headline(result: PublicResult) -> str:
    if result.accepted and result.plan.key and not result.contradictions:
        return f"Accepted: a key of {result.output_bits:,} bits from {result.rounds:,} rounds."
    if result.accepted:
        return verdict(result.output_bits, result.rounds, contradicted=bool(result.contradictions))
    if result.verdicts:
        return "Aborted: the device failed a test, so there are no bits."
    return f"No bits: {result.reason}."


def origin_rows(result: PublicResult) -> list[Row]:
    """Return the device and the protocol."""
    plan = result.plan
    rows = [
        ("Device", printable(result.provenance.device)),
        ("Protocol", "key distribution" if plan.key else f"{plan.game.title}, {plan.kind} randomness"),
    ]
    if plan.key:
        rows += drawing_rows(plan.settings, plan.key.own_settings)
    elif not plan.settings.fair or plan.settings_bias:
        rows.append(("Rounds", str(plan.settings)))
    return rows + [("Noted", printable(f"{key}: {text}")) for key, text in result.provenance.facts.items()]


def _rows(result: PublicResult) -> list[Row]:
    plan, tested = result.plan, f"{result.counts.trials:,} of {result.rounds:,} rounds tested the device"
    rows = origin_rows(result)
    if plan.length == "fixed":
        rows.append(("Tests", f"{tested}, and it passed every abort test" if result.accepted else tested))
        rows += [("Failed", str(verdict)) for verdict in result.verdicts if not verdict.passed]
    else:
        violation = chsh_text(result.counts)
        rows += [
            ("Tests", f"{tested}, with S = {violation}" if violation else tested),
            *_stretch_rows(result),
        ]
        rows.append(("Score", f"{result.score:,.0f} bits, at β = {result.beta:.3g}"))
    if plan.key:
        tries = "1 try" if result.tries == 1 else f"{result.tries} tries"
        leaked = f"{result.leaked_bits:,} bits, of which {result.syndrome_bits:,} are syndrome, in {tries}"
        rows.append(("Leaked", leaked))
    if not result.accepted:
        return rows
    soundness = "Soundness", f"{plan.soundness:.3g}, the most chance of giving bits that are not ideal"
    if plan.key:
        return [*rows, ("Net gain", f"{result.net_bits:,} bits, after authentication"), soundness]
    if plan.source_bias:
        weak = f"{result.input_bits:,} for the inputs, and {result.hash_seed_bits:,} for the hash seed"
        cost = f"{-dict(result.budget)['Weak seed']:,.0f} bits of the score"
        return [*rows, ("Weak bits", f"{weak}, whose bias costs {cost}"), soundness]
    return [
        *rows,
        ("Bits spent", f"{result.input_bits:,} on choosing the inputs"),
        ("Net gain", f"{result.net_bits:,} bits, or {result.net_bits / result.rounds:.4f} per round"),
        soundness,
        ("Hash seed", f"{result.hash_seed_bits:,} bits, not counted as spent since it stays uniform"),
    ]


def chsh_text(counts: CountTable) -> str:
    """Return S with its standard error, or nothing if a setting never came."""
    if counts.missing_setting:
        return ""
    error = evidence.chsh_error(counts)
    places = max(4, 1 - math.floor(math.log10(error or 1)))
    return f"{counts.frequencies.chsh:.{places}f} ± {error:.{places}f}"


def _stretch_rows(result: PublicResult) -> list[Row]:
    if result.hashed_rounds == result.rounds:
        return []
    scored = sum(stretch.plan is not None for stretch in result.stretches)
    opening = f"the first {result.rounds - result.hashed_rounds:,} rounds are neither scored nor hashed"
    return [("Stretches", f"{scored} scored; {opening}")]


def as_text(result: PublicResult, more_rows: Iterable[Row] = ()) -> str:
    """Return the summary for a terminal, with its lines unbroken."""
    said = remarks(result.provenance.notes, warnings(result))
    return "\n".join([_headline(result), aligned([*_rows(result), *more_rows]), *said])


def remarks(notes: Iterable[str], cautions: Iterable[str]) -> list[str]:
    """Return the lines that follow a summary's rows."""
    return [*map(printable, notes), *(f"Warning: {text}" for text in cautions)]


def as_html(result: PublicResult) -> str:
    """Return the summary for a notebook, with every abort test."""
    passes = [("Passed", str(verdict)) for verdict in result.verdicts if verdict.passed]
    notes = (*result.provenance.notes, *warnings(result))
    return html_table(_headline(result), [*_rows(result), *passes], notes=notes)
