"""Summarise count tables, round-by-round records or a cloud job's results.

Shows S with its uncertainty, a p-value against local realism, the relabelling, the nearest zero class and a
test for signalling; for a record, also whether the settings look random and the device drifts. Several files
count as one experiment.

Of two stations' time tags, it first surveys an opening: it shows each channel's rate, draws the arrival
times, finds the offset, and suggests whatever the description lacks.
"""

from argparse import ArgumentParser, Namespace

from zerobell import lab
from zerobell._errors import InputError
from zerobell._progress import Progress
from zerobell.cli._flags import in_flags
from zerobell.cli.answers._answer import Answer
from zerobell.cli.options._force import add_force
from zerobell.cli.options._reader import add_reader_options, read_options_from
from zerobell.cli.options._stations import add_station_options, record_from
from zerobell.cli.options._values import number, numbers
from zerobell.protocol.files import made_folder

_STEM = "zerobell-inspect"

EXAMPLE = """
zerobell inspect examples/pironio2010.csv
zerobell inspect rounds.csv --settings 0.3,0.3 --settings-bias 1e-3
zerobell inspect --alice alice.dat --bob bob.dat --stations layout.toml --out setup
"""


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "record",
        nargs="*",
        metavar="FILE",
        help="text, JSON, a workbook, .npy, .npz, .mat, HDF5, Parquet or a transcript; - for a pipe",
    )
    add = parser.add_argument_group(
        "how the settings were drawn (default: by any steady distribution)"
    ).add_argument
    add(
        "--settings",
        type=numbers,
        metavar="P,P",
        help="two coins PX,PY (the chance of 1), or P00,P01,P10,P11",
    )
    add("--settings-bias", type=number, default=0.0, metavar="B", help="each coin may be off by up to B")
    add_station_options(parser)
    parser.add_argument(
        "--out",
        metavar="DIR",
        help=f"for time tags: the folder for the picture and the suggestion (default: a new {_STEM})",
    )
    add_force(parser)
    add_reader_options(parser)


def execute(options: Namespace, progress: Progress) -> Answer:
    """Inspect the files."""
    record = record_from(options)
    if options.stations is None and options.out is not None:
        raise InputError("--out is for the survey of time tags, which needs --stations. Leave it out.")
    if isinstance(record, lab.Stations) and record.description and record.description.missing:
        idle = [name for name in ("settings", "settings_bias") if getattr(options, name)]
        notes = [
            in_flags(
                f"`{name}` has no effect on a survey, which is all that this description allows.",
                options.flags,
            )
            for name in (*idle, *read_options_from(options).given)
        ]
        opening = _surveyed(lab.survey(record), options)
        return Answer({**opening.fields, "notes": notes}, "\nNote: ".join([opening.text, *notes]))
    seen = lab.inspect(
        record,
        settings=options.settings,
        settings_bias=options.settings_bias,
        options=read_options_from(options),
        progress=progress,
    )
    notes = [in_flags(note, options.flags) for note in seen.notes]
    remarks = "".join(f"\nNote: {note}" for note in notes)
    answer = Answer(seen.to_dict() | {"notes": notes}, f"{seen}\n{remarks}".rstrip())
    if not seen.survey:
        return answer
    opening = _surveyed(seen.survey, options)
    return Answer({**answer.fields, **opening.fields}, f"{opening.text}\n\n{answer.text}")


def _surveyed(survey: lab.Survey, options: Namespace) -> Answer:
    with made_folder(options.out, stem=_STEM) as folder:
        picture, *suggestion = survey.save(folder, force=options.force)
    lines = [str(survey), f"The arrival times are drawn in {picture}."]
    lines += [f"Check the suggested {path}, and then give it as --stations." for path in suggestion]
    return Answer({"stations": survey.to_dict() | {"folder": str(folder)}}, "\n".join(lines))
