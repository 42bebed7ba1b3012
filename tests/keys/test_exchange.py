import hashlib
import shutil
import socket
from dataclasses import replace
from itertools import count

import numpy as np
import pytest
from hypothesis import given, strategies as st

from zerobell import InputError, RefusalError, keys, protocol
from zerobell.keys import _counts, _exchange, correction
from zerobell.keys._wire import Message, Wire

SEEDS = count(100)


@pytest.fixture
def parties(key_plan, secret):
    """Return Alice and Bob with fresh rounds, each with a copy of one secret."""
    copies = secret("alice.secret"), secret("bob.secret")

    def fresh(plan=key_plan, seed=None):
        records = keys.simulate(plan, seed=seed or next(SEEDS))
        bits = protocol.BitSource.seeded(0)
        return [keys.Party(plan, r, auth=a, private_bits=bits) for r, a in zip(records, copies, strict=True)]

    return fresh


def bodies(frames, *kinds):
    return [frame[5:-8] for frame in frames if frame[0] in kinds]


def test_both_parties_get_one_key_and_all_that_depends_on_outputs_is_counted(parties, meet):
    alice, bob, hers, his = meet(*parties(seed=1))
    assert alice.output_bits == bob.output_bits > 0
    assert np.array_equal(alice.output, bob.output)
    telling = bodies(hers + his, Message.TAG, Message.SYNDROME, Message.COUNTS)
    replies = len(bodies(his, Message.MORE, Message.COUNTS))
    # The counts are rounded up to whole bytes on the wire, and the planned number of rounds costs one bit.
    assert -8 < alice.leaked_bits - 8 * (sum(map(len, telling)) + replies) <= 1
    assert not any(bodies(his, Message.MORE))
    shown = dict(alice.budget)
    assert alice.leaked_bits == int(
        -shown["Syndrome"] - shown["Tag and replies"] - shown["Publishing the counts"]
    )


def test_no_other_message_depends_on_an_output(key_plan, secret, meet):
    def other_messages(flip, name):
        records = keys.simulate(key_plan, seed=1)
        records = [keys.Record(r.party, r.settings, r.outputs ^ flip) for r in records]
        bits = protocol.BitSource.seeded(0)
        pair = [keys.Party(key_plan, r, auth=secret(name + r.party), private_bits=bits) for r in records]
        alice, _, hers, his = meet(*pair)
        seed = bodies(hers, Message.SEED)[0][: len(records[0]) // 8]
        return alice.output, seed, bodies(hers + his, Message.PASSWORD, Message.SETTINGS, Message.TAG_KEY)

    (key, *said), (other_key, *other_said) = other_messages(0, "first"), other_messages(1, "second")
    assert said == other_said
    assert not np.array_equal(key[:16], other_key[:16])


def at(kind, change):
    return lambda frame: change(frame) if frame[0] == kind else frame


def flipped(frame):
    return frame[:-9] + bytes([frame[-9] ^ 1]) + frame[-8:]


@pytest.mark.parametrize(
    ("sender", "kind", "change", "words"),
    [
        (0, Message.SETTINGS, flipped, "was changed on its way"),
        (0, Message.SYNDROME, flipped, "was changed on its way"),
        (1, Message.COUNTS, flipped, "was changed on its way"),
        (0, Message.SEED, flipped, "was changed on its way"),
        (1, Message.CLOSING, flipped, "was changed on its way"),
        (0, Message.TAG, lambda frame: frame * 2, "something else where its syndrome was due"),
        (1, Message.MORE, lambda frame: frame * 2, "belongs to another exchange"),
        (0, Message.SYNDROME, lambda frame: frame[:1] + b"\xff" * 4 + frame[5:], "has 4,294,967,295 bytes"),
        (0, Message.TAG, lambda frame: frame[:-20] + bytes(20), "something else|has .* bytes|was changed"),
    ],
)
def test_a_damaged_message_gives_its_receiver_a_refusal(parties, meet, sender, kind, change, words):
    changes = [None, None]
    changes[sender] = at(kind, change)
    with pytest.raises(RefusalError, match=words):
        raise meet(*parties(), changes=changes)[1 - sender]


def test_a_change_with_fitting_digests_fails_the_authentication(parties, meet, monkeypatch):
    class Blind:
        update, digest = (lambda *_: None), (lambda _: bytes(32))

    monkeypatch.setattr("zerobell.keys._wire.hashlib", type("Hashes", (), {"sha256": Blind}))
    alice, bob, *_ = meet(*parties(), changes=[at(Message.SEED, lambda f: f[:9] + b"changed" + f[16:]), None])
    assert "authentication failed" in str(bob)
    assert isinstance(alice, RefusalError)


def test_a_whole_exchange_that_is_replayed_or_cut_or_never_comes_is_refused(parties, meet):
    *_, hers, _ = meet(*parties())
    for sent, words in (
        (hers, "belongs to another exchange"),
        ([hers[0][:9]], "ended early"),
        ([], "timed out"),
    ):
        near, far = socket.socketpair()
        with near, far:
            far.sendall(b"".join(sent))
            if sent:
                far.shutdown(socket.SHUT_WR)
            with pytest.raises(RefusalError, match=words):
                parties()[1].exchange(near, timeout=30 if sent else 0.05)


def test_another_plan_secret_length_or_role_is_refused_before_a_record_is_spent(key_plan, secret, meet):
    (alice, bob), hers, his = keys.simulate(key_plan, seed=1), secret("hers"), secret("his")
    shorter = keys.Record("bob", bob.settings[:-1], bob.outputs[:-1])
    for words, plan, record, auth in [
        ("another plan", replace(key_plan, rounds=60_001), bob, his),
        ("59,999", key_plan, shorter, his),
        ("both parties have a record of Alice's", key_plan, alice, his),
        ("another secret|the peer has refused", key_plan, bob, secret("other", seed=1)),
    ]:
        for refusal in meet(keys.Party(key_plan, alice, auth=hers), keys.Party(plan, record, auth=auth))[:2]:
            with pytest.raises(RefusalError, match=words):
                raise refusal
    first, second, *_ = meet(keys.Party(key_plan, alice, auth=hers), keys.Party(key_plan, bob, auth=his))
    assert first.output_bits == second.output_bits > 0


def test_pads_are_never_used_twice_after_a_crash_or_with_the_roles_swapped(key_plan, secret, meet):
    def crash(frame):
        raise OSError

    one, other, said = secret("one", size=3 * 64), secret("other", size=3 * 64), []
    for copies, change in (
        ((one, other), at(Message.PASSWORD, crash)),
        ((one, other), None),
        ((other, one), None),
    ):
        records = keys.simulate(key_plan, seed=next(SEEDS))
        pair = (keys.Party(key_plan, r, auth=a) for r, a in zip(records, copies, strict=True))
        alice, _, hers, _ = meet(*pair, changes=(change, None))
        assert isinstance(alice, RefusalError) == bool(change)
        said += bodies(hers, Message.PASSWORD)
    assert said == [one.read_bytes()[first : first + 8] for first in (0, 64, 128)]
    with pytest.raises(InputError, match="is used up"):
        keys.Party(key_plan, keys.simulate(key_plan, seed=0)[0], auth=one)


def test_a_record_is_spent_even_by_an_exchange_that_fails(key_plan, secret, meet, tmp_path):
    (alice, bob), auth = keys.simulate(key_plan, seed=1), secret("shared")
    alice.save(path := tmp_path / "alice.csv")
    pair = keys.Party(key_plan, path, auth=auth), keys.Party(key_plan, bob, auth=auth)
    assert isinstance(meet(*pair, changes=(at(Message.SETTINGS, flipped), None))[0], RefusalError)
    cut = keys.Record("alice", alice.settings[:30_000], alice.outputs[:30_000])
    copy = shutil.copy(path, tmp_path / "copy.csv")
    for record, secret_file in ((path, secret("new", seed=1)), (copy, auth), (cut, auth), (bob, auth)):
        with pytest.raises(RefusalError, match="through the protocol already"):
            keys.Party(key_plan, record, auth=secret_file)


@pytest.mark.parametrize(("content", "words"), [(b"short", "has only 5 bytes"), (b"password" * 40, "`auth`")])
def test_a_secret_that_is_short_or_plainly_not_random_is_refused(key_plan, tmp_path, content, words):
    (tmp_path / "secret").write_bytes(content)
    with pytest.raises(InputError, match=words):
        keys.Party(key_plan, keys.Record("alice", [0], [1]), auth=tmp_path / "secret")


def test_a_lying_decoder_gives_no_key(parties, meet, monkeypatch):
    monkeypatch.setattr(correction, "guesses", lambda terms, tables, classes, bob: lambda syndrome: bob)
    for refusal in meet(*parties())[:2]:
        assert "could not decode" in str(refusal)


def test_settings_that_stick_give_neither_party_a_key(key_plan):
    alice, bob = keys.simulate(key_plan, seed=1)
    for record in (alice, bob):
        record.settings[20_000:21_000], record.outputs[20_000:21_000] = 0, record is bob
    with pytest.raises(RefusalError, match="settings are not random"):
        keys.run(key_plan, alice, bob, seed=1)


def test_a_reply_waits_for_one_of_128_times(monkeypatch):
    waits, wire = [], Wire(type("Nowhere", (), {"write": staticmethod(len)})(), 1, 5)
    monkeypatch.setattr(
        _exchange, "time", type("Clock", (), {"monotonic": lambda: 1.0, "sleep": waits.append})
    )
    taken = np.linspace(0.0081, 0.0159, 40)
    for seconds in taken:
        _exchange._reply(wire, 1 - seconds, Message.MORE, b"")  # noqa: SLF001
    assert np.unique((4 * np.log2(1000 * (taken + waits))).round(6)).tolist() == [13, 14, 15, 16]


@given(st.lists(st.integers(0, 10**9) | st.just(0), min_size=18, max_size=18).filter(any))
def test_counts_survive_their_numbering(counts):
    assert _counts.unnumbered(_counts.numbered(counts), sum(counts)) == counts


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x,y,a,b\n0,0,0,0\n", "must have the heading x,a"),
        ("x,a\n", "holds no rounds"),
        ("# a note\nx,a\n0,1\n2,0\n", "line 4: .* It is '2,0'"),
        ("y,b\n2,2\n1,2\n", "line 3: .* It is '1,2'"),
        ("y,b\n2,1\n\n1,0\n", "line 3"),
        ("y,b\n2,1\n1,", "line 3"),
        ("x,a\n0,10\n0,1\n", "line 2"),
    ],
)
def test_a_record_is_read_strictly(tmp_path, text, words):
    (tmp_path / "record.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        keys.Record.load(tmp_path / "record.csv")


def test_a_spreadsheets_record_is_read_and_its_mark_ignores_the_outputs(tmp_path):
    (tmp_path / "bob.csv").write_bytes(b"\xef\xbb\xbfy,b\r\n2,2\r\n0,1\r\n2,0")
    record = keys.Record.load(tmp_path / "bob.csv")
    assert (record.party, record.settings.tolist(), record.outputs.tolist()) == ("bob", [2, 0, 2], [2, 1, 0])
    assert record.mark == f"bob {hashlib.sha256((1).to_bytes(8, 'little')).hexdigest()}"
