"""Certified bits from recorded rounds."""

import math
from typing import Any

from zerobell._errors import InputError
from zerobell._progress import Progress, silent
from zerobell._storage import AnyPath
from zerobell.bell import CountTable
from zerobell.lab.certifying._admission import accumulate, admit, check_drawn, doubts, record_in
from zerobell.lab.certifying._calibration import calibrated_plan, known_gamma
from zerobell.lab.reading import Paths, Reading, ReadOptions, Record, as_paths, read_files
from zerobell.protocol import BitSource, Plan, Provenance, Result, Sink, conclude, realised_input_bits
from zerobell.protocol.planning import request_of

_WHOLE_RECORD = (
    "The record is assumed to be whole: it holds every round in order, none dropped for its outcome, "
    "and its length was not chosen by looking at the outcomes."
)


def _calibrated(
    reading: Reading, share: float, arguments: dict[str, Any], progress: Progress
) -> tuple[Plan, Record]:
    whole = record_in(reading)
    lead = round(share * whole.rounds)
    if not 0 < lead < whole.rounds:
        raise InputError(f"--calibrate {share} must leave rounds on both sides, of the {whole.rounds:,}.")
    opening, rest = whole.part(0, lead), whole.part(lead, whole.rounds)
    gamma = known_gamma(opening, reading.gamma, arguments.get("gamma"))
    arguments = arguments | {"gamma": gamma, "rounds": rest.rounds}
    check_drawn(rest, gamma, request_of(**arguments).settings_bias)
    return calibrated_plan(opening, arguments, progress), rest


def certify(
    record: Paths,
    plan: Plan | None = None,
    *,
    calibrate: float | None = None,
    hash_seed: BitSource | AnyPath | None = None,
    options: ReadOptions | None = None,
    progress: Progress = silent,
    **plan_options: Any,
) -> Result:
    """Apply a plan's abort tests to recorded rounds, and extract the bits.

    Args:
        record: the file of rounds, or its parts in order.
        plan: a plan that was fixed before the rounds were played.
        calibrate: in place of a plan, the share of the opening rounds to plan from. They give no bits.
        hash_seed: a file of packed uniform bits, or their source. By default, the operating system.
        options: what settles an ambiguous file.
        progress: called with a stage's name, its steps done, and its steps in all.
        plan_options: with `calibrate`, any keyword arguments of `protocol.plan` but `rounds`.

    Raises:
        RefusalError: if the data cannot be certified under the plan. An abort is not that, but a result.
    """
    if (plan is None) == (calibrate is None):
        raise InputError("give either --plan FILE, fixed before the data was taken, or --calibrate 0.1.")
    if calibrate is not None and not 0 < calibrate < 1:
        raise InputError(f"--calibrate must be a share above 0 and below 1, such as 0.1. It is {calibrate}.")
    if plan is not None and plan_options:
        raise InputError(f"{', '.join(plan_options)} would shape a plan, and the one given is frozen.")
    if "rounds" in plan_options:
        raise InputError("--rounds must go: --calibrate plans for the rounds that the record has left.")
    if not isinstance(hash_seed, BitSource):
        hash_seed = BitSource.system() if hash_seed is None else BitSource.file(hash_seed)

    files = as_paths(record)
    reading = read_files(files, options, progress)
    notes = [*reading.notes, _WHOLE_RECORD]
    if plan is not None:
        rounds = admit(reading, plan)
    else:
        assert calibrate is not None
        plan, rounds = _calibrated(reading, calibrate, plan_options, progress)
        notes.append(
            f"The plan was built from the first {rounds.start:,} rounds, which are neither tested nor "
            "hashed, and leaves room for their sampling error. Its options are assumed to have been chosen "
            "without looking at the later outcomes, and tried only once."
        )
    with Sink.for_plan(plan, hash_seed, progress=progress) as gathered:
        accumulate(rounds, plan, gathered, progress)
        provenance = Provenance(
            device=f"the {'simulated ' * reading.simulated}record {', '.join(path.name for path in files)}",
            inputs="the record",
            hash_seed=hash_seed.name,
            simulated=reading.simulated or hash_seed.pseudorandom,
            notes=(*notes, *doubts(CountTable(gathered.test_counts))),
        )
        return conclude(
            plan,
            gathered,
            input_bits=math.ceil(
                max(
                    plan.expected_input_bits,
                    realised_input_bits(plan.settings, [*gathered.test_counts, *gathered.generation_counts]),
                )
            ),
            provenance=provenance,
            progress=progress,
        )
