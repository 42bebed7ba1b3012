"""Eight everyday commands, beside the second release: pytest benchmarks/test_waits.py -s

The records are drawn from measured tables in the folder ZEROBELL_DATA.
"""

import re

import numpy as np
from releases import PROJECT, built, cold
from test_certify import drawn, measured

RELEASE = "a2f6a96"
RECORDS = {"rigetti_aspen_m3": 400_000, "curby_march": 15_000_000}
PHOTONS = "--source spdc --modes 1000 --efficiency 0.82 --visibility 0.995 --optimise-for bits"
BITS, NET, RATE = r"([\d,]+) \w+ bits from", r"Net (?:rate|gain) +(\S+)", r"Proved +at least (\S+)"

# Each command, and where its figure stands.
COMMANDS = {
    "run": NET,
    "plan --length variable --settings best": NET,
    "rate --class 2a --efficiency 0.98": RATE,
    "certify ../rigetti_aspen_m3.npy": BITS,
    "certify ../curby_march.npy": BITS,
    "certify ../curby_march.npy --settings-bias 1e-3": BITS,
    f"plan {PHOTONS} --length variable --settings best --rounds 1e9": NET,
    "rate --kind global --efficiency 0.9 --optimise-for bits": RATE,
}


def seconds_and_figure(code, command, folder):
    seconds, text = cold(code, command.split(), folder)
    return seconds, float(re.search(COMMANDS[command], text)[1].replace(",", ""))


def test_the_eight_take_two_fifths_of_the_time_of_the_release_and_give_as_much(tmp_path):
    for name, rounds in RECORDS.items():
        np.save(tmp_path / f"{name}.npy", drawn(measured(name), rounds, 0))
    release, found = built(RELEASE, tmp_path), []
    for number, command in enumerate(COMMANDS):
        then = seconds_and_figure(release, command, tmp_path / f"then-{number}")
        now = seconds_and_figure(PROJECT, command, tmp_path / f"now-{number}")
        print(f"\n{command}: {now[0]:.1f} s against {then[0]:.1f} s, {now[1]:g} against {then[1]:g}", end="")
        found.append((*now, *then))
    seconds, figures, earlier_seconds, earlier_figures = np.array(found).T
    print(f"\n{seconds.sum() / earlier_seconds.sum():.0%} of the time")
    assert seconds.sum() <= 0.4 * earlier_seconds.sum()
    assert (seconds < earlier_seconds).all()
    assert (figures >= earlier_figures - 0.005 * abs(earlier_figures)).all()
