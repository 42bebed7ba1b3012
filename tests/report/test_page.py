import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest

from zerobell import protocol, simulator
from zerobell.bell import Kind, Settings
from zerobell.certification import evidence
from zerobell.protocol.core.results._stretches import ScoredRounds, Stretch
from zerobell.protocol.planning import fitted_plan
from zerobell.report import write_report

HOSTILE = "</dd><script>alert(1)</script><img src=x onerror=alert(1)>{{ 7 * 7 }}.csv"


class Page(HTMLParser):
    def __init__(self, result, folder):
        super().__init__()
        self.tags, self.text = [], ""
        write_report(result, folder / "report.html")
        self.feed((folder / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data

    def marked(self, name):
        return [attributes for _, attributes in self.tags if name in attributes.get("class", "").split()]


@pytest.fixture(scope="module")
def accepted():
    device = simulator.ideal("2a").with_visibility(0.999)
    plan = protocol.plan(device.behaviour, game="2a", kind="local", rounds=10**6, inputs="10", nodes=4)
    return protocol.run(plan, device, seed=1)


def test_the_page_has_the_verdict_tests_counts_budget_and_assumptions(accepted, tmp_path):
    page, plan = Page(accepted, tmp_path), accepted.plan
    numbers = [accepted.output_bits, *accepted.counts.counts, *(int(test.threshold) for test in plan.tests)]
    words = ["Accepted", "no secret", *accepted.assumptions, *(label for label, _ in plan.budget)]
    assert [item for item in [*words, *(f"{n:,}" for n in numbers)] if item not in page.text] == []
    assert (len(page.marked("zero")), len(page.marked("passed"))) == (2, len(plan.tests) + 2)


def test_the_budget_is_drawn_to_scale(accepted, tmp_path):
    bars = [rect for tag, rect in Page(accepted, tmp_path).tags if tag == "rect" and "class" not in rect]
    raw, output = (float(bars[place]["width"].rstrip("%")) for place in (0, -3))
    assert output / raw == pytest.approx(accepted.output_bits / accepted.plan.budget[0][1], abs=1e-3)


def test_an_abort_puts_just_the_failed_tests_in_the_red_half(accepted, tmp_path):
    result = protocol.run(accepted.plan, simulator.classical("0011"), seed=1)
    page = Page(result, tmp_path)
    assert ("Aborted" in page.text, "Accepted" in page.text) == (True, False)
    for verdict, half, dot in zip(result.verdicts, page.marked("abort"), page.marked("seen"), strict=True):
        assert (0 < float(dot["cx"].rstrip("%")) - float(half["x"].rstrip("%")) < 50) != verdict.passed


def test_user_text_stays_text_and_nothing_is_loaded_or_run(accepted, tmp_path):
    provenance = replace(accepted.provenance, device=HOSTILE, hash_seed=HOSTILE + "\udcff", notes=(HOSTILE,))
    page = Page(replace(accepted, provenance=provenance), tmp_path)
    assert page.text.count(HOSTILE) == 3
    assert not {"script", "img", "link", "iframe"} & {tag for tag, _ in page.tags}
    assert all(attributes.get("href", "#").startswith("#") for _, attributes in page.tags)
    assert "url(" not in page.text


def test_the_page_does_not_depend_on_the_bits(accepted, tmp_path):
    pages = [Page(result, tmp_path) for result in (accepted, replace(accepted, output=~accepted.output))]
    assert (pages[0].text, pages[0].tags) == (pages[1].text, pages[1].tags)


@pytest.fixture(scope="module")
def variable_plan():
    counts = 1e6 * simulator.ideal("chsh").with_visibility(0.99).behaviour.array
    return fitted_plan(counts, settings=Settings(), kind=Kind.GLOBAL, soundness=1e-6, beta=0.02)


def in_stretches(plan, sizes, behaviour=None):
    rows = np.random.default_rng(0).multinomial(sizes, (behaviour or plan.expected).array / 4).tolist()
    course = ScoredRounds(
        tuple(Stretch(plan if place else None, tuple(row)) for place, row in enumerate(rows))
    )
    provenance = protocol.Provenance(device="a record", inputs="coins", hash_seed="a file", simulated=True)
    return protocol.Result(
        plan=plan,
        public_counts=course.public_counts,
        input_bits=2 * sum(sizes),
        provenance=provenance,
        course=course,
    )


def test_the_page_has_the_date_s_with_its_error_and_the_p_value(accepted, tmp_path):
    text, counts = Page(accepted, tmp_path).text, accepted.counts
    assert f"{counts.frequencies.chsh:.4f} ±\xa0{evidence.chsh_error(counts):.4f}" in text
    assert (accepted.date in text, bool(re.search(r"p ≤ [\d.]+e-1\d\d", text))) == (True, True)
    assert "time" not in dict(Page(replace(accepted, date=None), tmp_path).tags)


def test_each_stretch_is_a_dot_at_the_bits_earned_so_far(variable_plan, tmp_path):
    result = in_stretches(variable_plan, [100, 900, 4000, 5000])
    dots = Page(result, tmp_path).marked("earned")
    assert [dot["cx"] for dot in dots] == ["1.0%", "10.0%", "50.0%", "100.0%"]
    heights = [(100 - float(dot["cy"].rstrip("%"))) / 100 for dot in dots]
    assert heights == pytest.approx([bits / result.output_bits for _, bits in result.history[1:]], abs=1e-3)


def test_the_budget_stays_readable_when_the_inputs_cost_far_more_than_the_output(variable_plan, tmp_path):
    result = in_stretches(variable_plan, [100, 10_000])
    result = replace(result, input_bits=1000 * result.output_bits)
    page = Page(result, tmp_path)
    widths = [
        float(rect["width"].rstrip("%")) for tag, rect in page.tags if tag == "rect" and "y" not in rect
    ]
    assert (widths[0], widths[-4]) == pytest.approx((100, 100 * result.output_bits / result.score), abs=0.01)
    assert "cost 1,000 times the output" in page.text


def test_a_run_that_earned_nothing_has_no_chart_and_no_evidence(variable_plan, tmp_path):
    page = Page(in_stretches(variable_plan, [1000, 10**5], simulator.classical("0011").behaviour), tmp_path)
    assert ("p = 1" in page.text, page.marked("earned"), "Abort tests" in page.text) == (True, [], False)
