"""From an expected link to a proved plan for a key."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from zerobell import bell
from zerobell._errors import InputError
from zerobell._progress import Progress, silent
from zerobell.bell import Relabelling
from zerobell.bell.links import Link
from zerobell.certification import relaxation
from zerobell.certification.proof import check_preprocessing, exchange_error, float_below
from zerobell.keys import correction
from zerobell.keys.planning._rate import best_choices, check_link
from zerobell.keys.planning._search import Draft, searched
from zerobell.protocol import NothingToCertifyError, Plan
from zerobell.protocol.core import MOST_ROUNDS, KeyTerms, kept_share, setting_chances
from zerobell.protocol.planning import CHOSEN, in_short, request_of

_LEAST_SOUNDNESS = 1e-24
_MOST_TRIES = 256
_ARGUMENTS = ("rounds", "bits", "soundness", "gamma", "settings", "preprocessing", "extractor", "nodes")
_IMPLIED = {"length": "variable", "analysis": "renyi"}


def check_arguments(**given: Any) -> dict[str, Any]:
    """Return those arguments of a plan that a key's takes. Refuse the others, and any value out of range."""
    given = {name: value for name, value in given.items() if value is not None}
    for name, value in given.items():
        if name not in _ARGUMENTS and _IMPLIED.get(name) != value:
            raise InputError(
                f"`{name}` does not go with `kind='key'`, whose length is variable, by the Rényi analysis "
                "of all 16 cells, with settings as declared. Leave it out."
            )
    given = {name: value for name, value in given.items() if name in _ARGUMENTS}
    shared = {name: value for name, value in given.items() if name not in ("settings", "preprocessing")}
    request = request_of(kind="local", length="variable", **shared)
    check_preprocessing(given.get("preprocessing", 0.0))
    if request.soundness < _LEAST_SOUNDNESS:
        raise InputError(
            f"`soundness` of a key must be at least {_LEAST_SOUNDNESS:g}, which its authentication allows. "
            f"It is {request.soundness}."
        )
    if request.all_test:
        raise InputError("a key needs rounds that are no tests, so `gamma=1` must go.")
    if "settings" in given:
        _check_coins(given["settings"])
        if "gamma" in given:
            raise InputError("`gamma` is for a shared test flag, and `settings` for none. Give one of them.")
    return given


def _check_coins(settings: Any) -> None:
    two = not isinstance(settings, str) and len(settings) == 2
    if not (all(1e-7 <= chance <= 1 - 1e-7 for chance in settings) if two else settings in CHOSEN):
        raise InputError(
            "`settings` of a key must be best, or two probabilities above 0 and below 1: of x = 1, and of "
            f"y = 2. It is {settings!r}."
        )


def plan(
    link: Link,
    *,
    rounds: float | None = None,
    bits: float | None = None,
    soundness: float = 2e-12,
    gamma: float | None = None,
    settings: Sequence[float] | str | None = None,
    preprocessing: float | None = None,
    extractor: str = "toeplitz",
    nodes: int | None = None,
    progress: Progress = silent,
) -> Plan:
    """Return the proved plan that gives the expected link the longest key, at a variable length.

    Its `output_bits` is the mean key, with the syndrome that our decoder needed in trials.

    Args:
        link: the honest link in its own labels.
        rounds: the length of the run, with any rounds that are dropped for their settings.
        bits: in place of `rounds`, find about the fewest rounds whose mean key is so long.
        soundness: the most chance that a key differs between the parties or is not ideal.
        gamma: the probability with which a shared flag makes a round a test, by default the best.
        settings: let each station draw its own: by the probabilities of x = 1 and of y = 2, or as is "best".
        preprocessing: the probability with which Alice flips a key round's bit, by default the best.
        extractor: "toeplitz" or "modified-toeplitz".
        nodes: the size of the quadrature, by default 8 or, for a low rate, 12.
        progress: called with a stage's name, its steps done, and its steps in all.

    Raises:
        NothingToCertifyError: if no plan has any key. It says what would help.
    """
    choices = {"soundness": soundness, "gamma": gamma, "settings": settings, "extractor": extractor}
    check_arguments(rounds=rounds, bits=bits, preprocessing=preprocessing, nodes=nodes, **choices)
    check_link(link)
    progress("Choosing the preprocessing", 0, 0)
    flip, level, rate = best_choices(link, preprocessing, lambda h: h + float(correction.overhead(h)))
    if rate <= 0:
        raise NothingToCertifyError(
            f"No key: at {link}, error correction takes all that the adversary does not know, and no number "
            "of rounds helps. The link needs less noise or loss."
        )
    size = relaxation.Size(nodes or (8 if rate > 0.1 else 12), level)

    def best(rounds: float | None, bits: int | None) -> Plan | None:
        progress("Choosing the protocol", 0, 0)
        first = rounds or min(1.5 * ((bits or 0) / rate + 3e3 / rate**3), MOST_ROUNDS)
        draft = _first_draft(link, float(flip), first, soundness, gamma, settings)
        free = [True, gamma is None and not draft.own_settings, False]
        if isinstance(settings, str):
            free = [True] * 3
        coarse = size._replace(nodes=min(size.nodes, 4 if rate > 0.2 else 6))
        draft = searched(draft, free, soundness, bits, coarse, rate)
        made = _proved(draft, size, 5e-4 * rate, soundness, extractor, progress)
        return _just_long_enough(made, bits) if bits else made if made.output_bits else None

    if made := best(rounds, int(bits) if bits else None):
        return made
    if bits or not (least := best(None, 1)):
        raise NothingToCertifyError(f"No key: at {link}, no run of up to 1e15 rounds was found to give one.")
    # A plan made afresh at the named size must not end just short of the one behind it.
    needed = int(float(f"{1.2 * max(least.rounds, rounds or 0):.1e}"))
    raise NothingToCertifyError(
        f"No key at this size: at {link}, {int(rounds or 0):,} rounds earn less than the finite-size terms "
        f"take. It would need about {in_short(needed)} rounds.",
        needed,
    )


def station_settings(made: Plan) -> tuple[float, float] | None:
    """Return the probabilities of x = 1 and of y = 2 by which stations draw, unless they share a flag."""
    if not (made.key and made.key.own_settings):
        return None
    return made.settings.chances[0], float(1 - kept_share(made.settings, True) * Fraction(made.gamma))


def _first_draft(
    link: Link,
    flip: float,
    rounds: float,
    soundness: float,
    gamma: float | None,
    settings: Sequence[float] | str | None,
) -> Draft:
    gamma, other = gamma or min(0.4, 1.7 * (-math.log2(soundness) / rounds) ** (1 / 3)), 0.5
    if isinstance(settings, str):
        other = min(0.5, 1.5 * gamma)
    elif settings is not None:
        other, tests = round(1 - settings[0], 15) if link.x else settings[0], 1 - settings[1]
        gamma = tests / (1 - other * (1 - tests))
    beta = min(0.3, 0.6 * math.sqrt(-gamma * other * math.log2(soundness) / rounds))
    return Draft(link, flip, settings is not None, rounds, beta, float(gamma), float(other))


def _proved(
    draft: Draft,
    size: relaxation.Size,
    tolerance: float,
    soundness: float,
    extractor: str,
    progress: Progress,
) -> Plan:
    progress("Proving the entropy bound", 0, 0)
    certificate = relaxation.prove_factor(draft.neutral, draft.utility, size, float(f"{tolerance:.0e}"))
    progress("Trying the decoder", 0, 0)
    link, rounds = draft.link, math.ceil(draft.rounds)
    # The hash's error costs 1/β bits for each of its own, so the tag gets only a thousandth of the soundness.
    tag_bits = 8 * math.ceil(math.log2(1000 * _MOST_TRIES / soundness) / 8)
    code = {
        "degrees": (3,),
        "shares": (1.0,),
        "best_rate": 1.0,
        "rates": (1.0,),
        "mean_rate": 1.0,
        "mean_tries": 1,
    }
    terms = KeyTerms(table=link.table, own_settings=draft.own_settings, tag_bits=tag_bits, **code)  # type: ignore[arg-type]
    tables, chances = link.tables(draft.flip), setting_chances(draft.settings)
    terms = correction.designed(terms, tables, chances, math.ceil(draft.kept * rounds))
    return Plan(
        rounds=rounds,
        gamma=draft.gamma,
        game=bell.game("chsh"),
        relabelling=Relabelling(),
        expected=link.behaviour,
        fitted_digest=link.counts.digest if link.counts else None,
        tests=(),
        certificate=certificate,
        beta=draft.beta,
        no_test_score=None,
        soundness=soundness,
        smoothness=0.0,
        extractor=extractor,
        extractor_error=float_below(Fraction(soundness) - exchange_error(tag_bits, len(terms.rates))),
        length="variable",
        key=terms,
    )


def _just_long_enough(made: Plan, bits: int) -> Plan | None:
    """One factor and one code serve any number of rounds, so this needs no further proof."""
    low, high = 0, made.rounds
    while replace(made, rounds=high).output_bits < bits:
        if high == MOST_ROUNDS or high > 100 * made.rounds:
            return None
        low, high = high, min(2 * high, MOST_ROUNDS)
    while high - low > 1 + high // 10**4:
        middle = (low + high) // 2
        low, high = (low, middle) if replace(made, rounds=middle).output_bits >= bits else (middle, high)
    return replace(made, rounds=high)
