"""Hold the manual to the product.

Each page's `python` and `sh` blocks run in order, in a folder of its own. A `text` block that directly
follows one is what it prints. A `console` block only has to parse, unless it shows output after a `$` line.
ZEROBELL_UPDATE_DOCS=1 rewrites the output that no longer matches.
"""

import io
import math
import os
import re
import shlex
import subprocess
import sys
from contextlib import redirect_stdout
from pathlib import Path

import pytest

from zerobell.cli._parser import build_parser

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = [README, *sorted(page for page in (ROOT / "docs").glob("*.md") if page.name != "index.md")]
NOTEBOOKS = sorted((ROOT / "docs" / "notebooks").glob("*.ipynb"))

FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
EXAMPLE = re.compile(
    r"^```(?P<language>python|sh)\n(?P<code>(?:(?!```).*\n)*)```\n(?:\n```text\n(?P<shown>(?:(?!```).*\n)*)```)?"
    r"|^```console\n\$ (?P<command>.*)\n(?P<answer>(?:(?!```|\$ ).*\n)+)```",
    re.MULTILINE,
)
NUMBER = r"\d(?:[\d,]*\d)?(?:\.\d+)?(?:e[-+]?\d+)?"


def text_of(page):
    return page.read_text(encoding="utf-8")


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def agrees(shown, printed):
    """Whether the words are the same and the numbers close: a search's end depends on the processor.

    `...` stands for any text. A number with an exponent is a small error or probability, and varies more.
    """
    shown, printed = (
        re.sub(r"the \S+ path", "the path", " ".join(text.split())) for text in (shown, printed)
    )
    parts = [
        f"({NUMBER})".join(map(re.escape, re.split(NUMBER, part.strip()))) for part in shown.split("...")
    ]
    found = re.fullmatch(".*?".join(parts), printed)
    return found is not None and all(
        math.isclose(*(float(n.replace(",", "")) for n in pair), rel_tol=0.3 if "e" in pair[0] else 0.02)
        for pair in zip(re.findall(NUMBER, shown), found.groups(), strict=True)
    )


@pytest.mark.parametrize(
    ("printed", "verdict"),
    [
        ("Accepted: 68,080 bits.\n  Error 1.8e-04\n  Saved in a folder", True),
        ("Accepted: 68,101\nbits. Error 2.1e-04 Saved", True),
        ("Accepted: 60,000 bits. Error 1.8e-04 Saved", False),
        ("Accepted: -68,080 bits. Error 1.8e-04 Saved", False),
        ("Accepted: 68,080 bits. Error 1.8e-03 Saved", False),
        ("Accepted: 68,080 bits. A new line. Error 1.8e-04 Saved", False),
        ("Accepted: 68,080 bits. Saved", False),
    ],
)
def test_output_may_differ_only_in_its_last_digits(printed, verdict):
    assert agrees("Accepted: 68,080 bits.\n  Error 1.8e-04\n  Saved ...\n", printed) is verdict


def output_of(example, names):
    if example["language"] == "python":
        with redirect_stdout(io.StringIO()) as printed:
            exec(example["code"], names)
        return printed.getvalue()
    code = example["code"] or example["command"]
    done = subprocess.run(["bash", "-ec", code], capture_output=True, encoding="utf-8")
    if example["command"]:
        return done.stdout + done.stderr
    assert done.returncode == 0, code + done.stdout + done.stderr
    return done.stdout


@each([page for page in PAGES if EXAMPLE.search(text_of(page))])
def test_the_examples_run_and_print_what_is_shown(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    for folder in ("examples", "checker"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    names = {"__name__": "example"}
    stale = []
    for example in EXAMPLE.finditer(text_of(page)):
        printed, shown = output_of(example, names), example["shown"] or example["answer"]
        if shown and not agrees(shown, printed):
            stale.append((shown, printed))
    if stale and os.environ.get("ZEROBELL_UPDATE_DOCS"):
        for shown, printed in stale:
            page.write_text(text_of(page).replace(shown, printed, 1), encoding="utf-8")
    assert not stale, "".join(f"\nThe page shows\n{shown}\nbut the output is\n{out}" for shown, out in stale)


def test_the_commands_that_are_not_run_still_parse():
    blocks = [code for page in PAGES for kind, code in FENCE.findall(text_of(page)) if kind == "console"]
    lines = re.findall(
        r"(?:^|^\$ |\| )zerobell ([^|>\n]*)", "".join(blocks).replace("\\\n", ""), re.MULTILINE
    )
    assert lines
    parser = build_parser()
    for line in lines:
        parser.parse_args(shlex.split(line, comments=True))


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", FENCE.sub("", text_of(page)), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each(PAGES + NOTEBOOKS)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", FENCE.sub("", text_of(page))):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), f"{target}#{anchor}"


def test_the_readme_lists_every_page():
    paths = [page.relative_to(ROOT).as_posix() for page in PAGES[1:] + NOTEBOOKS]
    assert [path for path in paths if f"({path})" not in text_of(README)] == []
