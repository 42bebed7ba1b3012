"""What `rate`, `plan` and `run` answer for --kind key."""

from argparse import Namespace
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from zerobell import keys
from zerobell._errors import InputError, RefusalError
from zerobell._layout import aligned
from zerobell._progress import Progress
from zerobell._storage import privacy_note
from zerobell.bell.links import Link
from zerobell.certification.proof import check_preprocessing
from zerobell.cli._earlier_files import check_document, setting_aside, with_kept
from zerobell.cli._refused import refused_run
from zerobell.cli.answers._answer import Answer
from zerobell.cli.answers._plan import plan_fields, plan_rows
from zerobell.cli.options._force import check_new, unless_forced
from zerobell.cli.options._link import key_arguments, link_from
from zerobell.cli.options._pace import pace_fields, pace_rows, time_advice
from zerobell.cli.options._result import result_arguments
from zerobell.cli.options._saved_plan import saved_plan
from zerobell.cli.options._tags import FAULTS
from zerobell.protocol import NothingToCertifyError, Plan, Result
from zerobell.protocol.core import BOTH_KEYS, KEY, as_text
from zerobell.protocol.files import REPORT, claimed_folder, made_folder
from zerobell.report import write_report
from zerobell.studies import DeviceChoice
from zerobell.studies.links import link_dials

_FORECAST = "This is a forecast: a table gives no key. Record fresh rounds, then run 'zerobell key'."


def _refuse(options: Namespace, *names: str) -> None:
    for name in names:
        if getattr(options, name, None) is not None:
            raise InputError(f"`{name}` does not go with --kind key. Leave it out.")


def _link_fields(choice: DeviceChoice, link: Link) -> dict[str, Any]:
    fields = {"kind": "key", "device": choice.description, "chsh": link.behaviour.chsh, "qber": link.qber}
    settings = choice.settings | {"key_angle": choice.setup.key_angle}
    return fields | {"device_settings": settings} if choice.tuned else fields


def rate_answer(options: Namespace, progress: Progress) -> Answer:
    """Prove a link's asymptotic key rate."""
    _refuse(options, "win", "value", "zero_tolerance", "export_sdpa", "adversary")
    if options.entropy not in (None, "von-neumann") or options.relaxation != "block":
        raise InputError("a key's rate is of the von Neumann entropy, so --entropy and --relaxation must go.")
    check_preprocessing(options.preprocessing or 0.0)
    check_document(options, options.certificate, "--certificate")
    choice, link = link_from(options, progress, at_limit=True)
    method = {"nodes": options.nodes, "solver": options.solver or "arrow"}
    found = keys.rate(link, preprocessing=options.preprocessing, progress=progress, **method)
    rows = [("Device", choice.description), *link_dials(choice), *found.rows()]
    with setting_aside(options) as kept:
        if options.certificate is not None:
            found.certificate.save(options.certificate)
            rows.append(("Certificate", f"{options.certificate}, which proves H(A | E)"))
    fields = found.certificate.claim_json() | _link_fields(choice, link)
    fields |= {"rate": found.rate, "entropy_rate": found.entropy, "correction_rate": found.correction}
    fields |= {"preprocessing": found.preprocessing, "inputs": f"{link.x}2", "nodes": options.nodes}
    return with_kept(Answer(fields, f"{found.headline}\n{aligned(rows)}"), kept)


def plan_answer(options: Namespace, progress: Progress) -> Answer:
    """Make one plan."""
    arguments = key_arguments(options)
    check_document(options, options.out, "--out")
    choice, link = link_from(options, progress)
    try:
        plan = keys.plan(link, progress=progress, **arguments)
    except NothingToCertifyError as refusal:
        reason = f"{refusal}{time_advice(options, refusal.rounds_needed)}"
        fields = {"net_rate": 0.0, "output_bits": 0, "rounds": arguments.get("rounds")}
        fields |= pace_fields(options, arguments.get("rounds"), 0, 0.0)
        return Answer(fields | {"rounds_needed": refusal.rounds_needed}, reason, reason)
    with setting_aside(options) as kept:
        if options.out is not None:
            plan.save(options.out)
    yields, warnings = (plan.rounds, plan.output_bits, plan.net_rate), [_FORECAST] * bool(link.counts)
    lines = [
        f"{'Forecast' if link.counts else 'Plan'} ({choice.description}):",
        plan_rows(plan, *pace_rows(options, *yields), *link_dials(choice)),
        *warnings,
        "Give --out FILE to keep the plan." if options.out is None else f"Saved as {options.out}.",
    ]
    fields = plan_fields(plan) | _link_fields(choice, link) | pace_fields(options, *yields)
    fields |= {"preprocessing": plan.preprocessing, "device_inputs": f"{link.x}2", "abort_probability": None}
    fields |= {
        "station_settings": keys.station_settings(plan),
        "forecast": bool(link.counts),
        "warnings": warnings,
    }
    return with_kept(Answer(fields, "\n".join(lines)), kept)


def run_answer(options: Namespace, progress: Progress) -> Answer:
    """Simulate the rounds and play both parties."""
    _refuse(options, "input_source", "hash_seed", "source_model", "tags", *FAULTS)
    more, arguments = result_arguments(options), {} if options.plan else key_arguments(options)
    plan: Plan | None = saved_plan(options) if options.plan else None
    with (
        claimed_folder(options.out, replace=options.force) as folder,
        nullcontext() if options.transcript is None else _records_folder(options) as transcript,
    ):
        paths = [transcript / name for name in ("alice.csv", "bob.csv")] if transcript else []
        for path in paths:
            check_new(options, path, "--transcript")
        choice, link = link_from(options, progress, plan=plan)
        try:
            plan = plan or keys.plan(link, progress=progress, **arguments)
            progress("Playing the rounds", 0, 0)
            choice = choice.facing(plan)
            records = keys.simulate(plan, link, device=choice.device, seed=options.seed)
            alice, bob = keys.run(plan, *records, seed=options.seed, progress=progress, **more)
        except RefusalError as refusal:
            return refused_run(refusal, plan.rounds if plan else arguments.get("rounds"), options)
        with unless_forced(options):
            for record, path in zip(records, paths, strict=False):
                record.save(path)
        answer = saved_key(alice, folder, progress, replace=options.force, peer=bob, link=link)
    yields = plan.rounds, alice.output_bits, alice.net_bits / plan.rounds
    lines = [answer.text, f"The link: {choice.description}; {link}."]
    if rows := [*link_dials(choice), *pace_rows(options, *yields)]:
        lines.append(aligned(rows))
    if paths:
        lines.append(f"The parties' records are {paths[0]} and {paths[1]}.")
    fields = {**answer.fields, **_link_fields(choice, link), **pace_fields(options, *yields)}
    return Answer(fields, "\n".join(lines), answer.reason)


def _records_folder(options: Namespace) -> Any:
    path = Path(options.transcript)
    if options.transcript in ("-", "") or path.is_file() or path.suffix in (".csv", ".zbt", ".gz"):
        raise InputError("--transcript of a key must name a folder, for alice.csv and bob.csv.")
    return made_folder(options.transcript)


def saved_key(
    result: Result,
    folder: Path,
    progress: Progress,
    *,
    replace: bool,
    peer: Result | None = None,
    link: Link | None = None,
) -> Answer:
    """Save a key and its report. A simulation has Bob's result as `peer`, and knows its true `link`."""
    progress("Saving the result", 0, 0)
    result.save(folder, report=write_report, force=replace, peer=peer)
    files = [folder / name for name in (BOTH_KEYS if peer else [KEY]) if result.accepted]
    efficiency = result.efficiency(link)
    rows = [
        ("Efficiency", f"{efficiency} times Shannon's limit{' for the planned link' * (not link)}")
    ] * bool(efficiency)
    rows += [("Key", " and ".join(map(str, files)))] * bool(files)
    text = as_text(result, [*rows, ("Report", str(folder / REPORT))])
    if files and (note := privacy_note(files[0])):
        text += f"\n{note}"
    fields = result.to_dict() | {"kind": "key", "efficiency": efficiency, "folder": str(folder)}
    return Answer(fields, text, result.reason)
