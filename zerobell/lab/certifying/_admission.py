"""Whether a record can be certified under a plan at all. An abort test judges the device; these, the data."""

import math

import numpy as np

from zerobell._errors import RefusalError
from zerobell._progress import Progress
from zerobell.bell import CountTable, Settings
from zerobell.lab.inspection import FALSE_ALARM, DrawChecks, signalling
from zerobell.lab.reading import Reading, Record, missing_setting
from zerobell.protocol import Plan, Sink
from zerobell.protocol.engine import Block

_EACH_ALARM = FALSE_ALARM / 3
_NEED = "The proof needs each setting drawn afresh at random, in its own round."


def record_in(reading: Reading) -> Record:
    """Return the rounds in order, or refuse data that has no order to certify."""
    if reading.record is None:
        raise RefusalError(
            "a count table cannot be certified: the bits are hashed from the outcomes of every round, in "
            "order. Give the round-by-round record, or get a forecast with 'zerobell plan --counts'."
        )
    if reading.batched:
        raise RefusalError(f"the settings ran in batches, one file for each, so are not random. {_NEED}")
    return reading.record


def check_drawn(record: Record, gamma: float, bias: float) -> None:
    """Refuse test flags and settings that a source with this γ and bias would almost never give."""
    if gamma < 1 and "test" not in record.columns:
        raise _mismatch(f"it has no test column, and the plan tests with γ = {gamma:g}. Plan with --all-test")
    checks, declared = DrawChecks.of(record), Settings(bias=bias)
    if gamma == 1 and checks.tests < record.rounds:
        raise _mismatch(f"{record.rounds - checks.tests:,} rounds are not tests, and the plan is all-test")
    if gamma < 1 and (flags := checks.flags(gamma)).p_value < _EACH_ALARM:
        raise _mismatch(flags.text)
    if not checks.tests:
        return
    seen, balance = max(abs(coin - 0.5) for coin in checks.coins), checks.balance(declared)
    # A bias alone also makes settings repeat, and should not be reported as a pattern.
    lopsided = balance.p_value < _EACH_ALARM
    if (pattern := checks.patterns(None if lopsided else declared)).p_value < _EACH_ALARM:
        raise RefusalError(f"the settings are not random: {pattern.text}. {_NEED}")
    if lopsided:
        advice = f". State the bias of your source with --settings-bias; this record shows {seen:.2g}"
        raise _mismatch(f"{balance.text}, and the plan allows a bias of {bias:g}{advice * (gamma == 1)}")


def admit(reading: Reading, plan: Plan) -> Record:
    """Return the record, if it is fresh data of the kind that the plan is for."""
    record = record_in(reading)
    if reading.counts.digest == plan.fitted_digest:
        raise RefusalError(
            "the plan was fitted to this very data, and a bound tuned on the rounds that it certifies is "
            "unsound. Record fresh rounds, or give --calibrate 0.1 in place of the plan."
        )
    if record.rounds != plan.rounds:
        raise _mismatch(f"it has {record.rounds:,} rounds, and the plan is for {plan.rounds:,}")
    if reading.gamma not in (None, plan.gamma):
        raise _mismatch(f"it was run with γ = {reading.gamma!r}, and the plan has γ = {plan.gamma!r}")
    check_drawn(record, plan.gamma, plan.settings_bias)
    return record


def accumulate(record: Record, plan: Plan, rounds: Sink, progress: Progress) -> None:
    """Gather the counts and the hashed string, as a run would. Stray generation inputs are refused."""
    for columns in record.blocks():
        rounds.add(Block.from_columns(*columns, inputs=plan.device_inputs))
        progress("Counting the rounds", rounds.rounds, record.rounds)


def doubts(counts: CountTable) -> list[str]:
    """Say where the published counts speak against the assumptions. No verdict depends on it."""
    if missing_setting(counts):
        return []
    found = []
    if (seen := signalling(counts)).p_value < FALSE_ALARM:
        found.append(
            f"Warning: the tests signal, by {seen.sigmas:.0f} standard deviations, which isolated devices do "
            "not. If they are not isolated, the guarantee is void."
        )
    # Correlators of ±1 have a standard error of 0, so take the largest that S can have.
    spread = math.sqrt((1 / np.reshape(counts.counts, (4, 4)).sum(axis=1)).sum())
    if (chsh := counts.frequencies.chsh) > math.sqrt(8) + 6 * spread:
        found.append(
            f"Warning: S = {chsh:.3f} is beyond what isolated quantum devices reach. If rounds were dropped, "
            "or a device knew the other's setting, the guarantee is void."
        )
    return found


def _mismatch(reason: str) -> RefusalError:
    return RefusalError(f"the record does not match the plan: {reason}.")
