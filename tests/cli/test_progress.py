import io

import pytest

from zerobell.cli._progress import Lines
from zerobell.cli._time_left import TimeLeft


def test_a_log_gets_each_stage_once_and_the_time_left_of_a_long_one():
    log, now = io.StringIO(), 0
    progress = Lines(log, lambda: now)
    for now in range(70):
        progress("Playing", now, 200)
    for now in range(70, 200):  # noqa: B007 (the clock reads it)
        progress("Saving", 0, 0)
    assert log.getvalue().splitlines() == [
        "Playing...",
        "  Playing: 15% done, about 0:02:50 left",
        "  Playing: 30% done, about 0:02:20 left",
        "Saving...",
    ]


@pytest.mark.parametrize(
    ("times", "shown"),
    [
        pytest.param([k / 10 for k in range(601)], True, id="steady"),
        pytest.param([k / 10 + 3 * (k // 50) for k in range(601)], True, id="with pauses"),
        pytest.param([0, *(30 + k / 20 for k in range(600))], False, id="a slow start"),
        pytest.param([k.bit_length() * 6 + k / 1e3 for k in range(601)], False, id="refits at each doubling"),
        pytest.param([1.01**k for k in range(601)], False, id="ever harder steps"),
    ],
)
def test_the_time_left_is_within_a_factor_of_two_or_is_not_shown(times, shown):
    stage, ratios = TimeLeft(times[0], 0), []
    for done, now in enumerate(times[:580]):
        stage.note(now, done, 600)
        if left := stage.seconds(now):
            ratios.append(left / (times[-1] - now))
    assert all(0.5 < ratio < 2 for ratio in ratios)
    assert len(ratios) > 300 or not shown


def test_a_log_shows_the_share_done_even_where_it_cannot_tell_the_time():
    log, clock = io.StringIO(), iter([0, 0, 40])
    progress = Lines(log, clock.__next__)
    progress("Scoring", 0, 20)
    progress("Scoring", 1, 20)
    assert log.getvalue().splitlines() == ["Scoring...", "  Scoring: 5% done"]
