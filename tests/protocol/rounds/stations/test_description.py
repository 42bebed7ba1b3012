import pytest

from zerobell import InputError
from zerobell.protocol.rounds.stations import Description

TEXT = """
opening = 100
tick = 78.125e-12
sync = 6
[alice]
fields = [["channel", "u1"], ["time", "<u8"], ["unused", "<u2"]]
settings = [2, 4]
window = [[4000, 6000], [7000, 7100]]
[bob]
sync = 0
first_round = 3
"""


def test_keys_at_the_top_hold_for_a_side_that_has_not_its_own():
    found = Description.parse(TEXT, "the file")
    assert (found.alice.sync, found.bob.sync, found.bob.tick) == (6, 0, 78.125e-12)
    assert found.missing == ["alice.detectors", "bob.settings", "bob.detectors", "bob.window"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_what_is_stored_reads_back_the_same(tmp_path, encoding):
    found = Description.parse(TEXT, "the file")
    (tmp_path / "copy.toml").write_text(str(found), encoding)
    assert Description.of(tmp_path / "copy.toml") == found


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("windows = [1, 2]", r"in \[bob\] of the file, the key 'windows' is unknown"),
        ("window = [6, 4]", "window must be"),
        ("window = [4e3, 6e3]", "whole ticks"),
        ("window = []", "window must be"),
        ("detectors = 1", "detectors must be a list"),
        ("detectors = [0]", "channel 0 has two"),
        ("test = true", "test must be a channel"),
        ("tick = nan", "tick must be"),
        ("period = 0", "period must be"),
        ("opening = 5", "Move it to the top"),
        ('fields = [["time", "u8"], ["channel", "u1"]]', "with its byte order"),
        ('fields = [["time", "O"], ["channel", "u1"]]', "with its byte order"),
        ('fields = [["time", "<u8"]]', "one of channel and pattern"),
        ('word = "<u8"\nfields = [["time", 54], ["channel", 4]]', "add up to its 64 bits"),
        ("split = true", "only with fields"),
        ("[charlie]", "the key 'charlie' is unknown"),
        ("sync = 1", "the file is no TOML"),
    ],
)
def test_a_bad_key_is_named(line, words):
    with pytest.raises(InputError, match=words):
        Description.parse(f"{TEXT}{line}\n", "the file")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"tick": None}, "tick must be given"),
        ({"alice": 3}, "must be a table"),
        ({"delay": 1e-9}, "move the window"),
        ({"unclear_settings": True}, "generator"),
        ({"unclear_settings": "generator", "period": "irregular"}, "the only sign of a missed sync"),
    ],
)
def test_keys_that_cannot_go_together_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        Description.of({"tick": 1} | keys)
