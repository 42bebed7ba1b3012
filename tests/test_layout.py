from xml.etree import ElementTree

from hypothesis import given, strategies as st

from zerobell._html import html_table
from zerobell._layout import aligned, wrapped

SENTENCES = st.lists(st.text("abγ-.,", min_size=1, max_size=20), min_size=1, max_size=40).map(" ".join)


@given(SENTENCES, SENTENCES)
def test_wrapping_keeps_every_word_whole_within_80_columns(heading, value):
    text = f"{heading}\n{aligned([('Net rate', value), ('Hash', heading)])}"
    lines = wrapped(text)
    assert lines.split() == text.split()
    assert max(map(len, lines.splitlines())) <= 80
    assert wrapped(lines) == lines


def test_a_row_continues_under_its_value():
    first, second, _ = wrapped(aligned([("Net rate", "word " * 20), ("Hash", "short")])).splitlines()
    assert first.index("word") == second.index("word") == len("  Net rate  ")


def test_a_command_to_copy_and_a_long_path_stay_whole():
    command, path = "    zerobell" + " --option value" * 9, "folder-name/" * 9
    assert wrapped(f"{command}\nSaved in {path}") == f"{command}\nSaved in\n{path}"


def test_markup_in_a_table_stays_text():
    tag = "<script>&"
    page = ElementTree.fromstring(html_table(tag, [(tag, tag)], header=[tag, tag], notes=[tag]))
    assert list(page.itertext()) == [tag] * 6
