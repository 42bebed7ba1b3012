import io

from zerobell.cli._progress import Lines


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
