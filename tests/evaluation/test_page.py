from concurrent.futures import ThreadPoolExecutor
from html.parser import HTMLParser

import polars as pl
import pytest

from owlrx.evaluation.page import render_html
from owlrx.evaluation.report import OutcomeReport
from owlrx.evaluation.units import Units
from owlrx.request import Overrides
from owlrx.simulation.designs_kinds import CONFOUNDED, RARE_EVENT
from owlrx.tables.read import from_frame
from owlrx.training import evaluate
from tests.evaluation.builders import draw, trained

MARKUP = '"><script>$\\x$&'


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes += attrs

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def report():
    """Every section at once, with markup in each name that a user controls."""
    frame = draw(CONFOUNDED, n=2000).to_frame()
    frame = frame.with_columns(
        arm=pl.col("arm").replace_strict({0: "对照", 1: MARKUP}),
        x5=pl.when(pl.col("x5") > 0).then(pl.lit(f"{MARKUP}l")).otherwise(pl.lit("b\x01")),
    ).rename({"x2": f"{MARKUP}x", "outcome": f"{MARKUP}y"})
    model = trained(
        CONFOUNDED,
        frame,
        outcome={"column": f"{MARKUP}y", "higher_is_better": True},
        treatment={"column": "arm", "propensity": {"kind": "estimated"}, "costs": {MARKUP: 0.1}},
        covariates=["x1", f"{MARKUP}x", "x3", "x5"],
        subgroups=["x5"],
    ).model
    return evaluate(from_frame(frame), model, Overrides())


@pytest.fixture(scope="module")
def page(report):
    return Page(render_html(report, {"name": MARKUP, "request": {"seed": 7, MARKUP: 1}}))


def test_the_page_opens_with_the_verdict_and_has_every_section(page, report):
    parts = [
        report.summary,
        "The rule against giving everyone one arm",
        report.tree.leaves[0].description,
        "What drives its scores",
        "Does a larger margin",
        "If an arm is scarce",
        "Subgroups",
        "Can the arms be compared?",
        "How these patients differ",
        "From file to analysis",
        report.warnings[0].message,
        '"seed": 7',
    ]
    places = [page.text.index(part) for part in parts]
    assert places == sorted(places)
    assert page.tags.count("svg") == 11


def test_users_text_stays_text(page):
    assert "script" not in page.tags
    assert f"over arm “{MARKUP}”" in page.text
    assert "over arm 对照" in page.text


def test_the_page_loads_nothing(page):
    assert not {"link", "img", "image", "iframe", "object"} & set(page.tags)
    links = [value for name, value in page.attributes if name.endswith(("href", "src"))]
    assert links
    assert all(link.startswith("#") for link in links)
    assert not any("http" in value for _, value in page.attributes)


def test_threads_draw_the_same_page_and_risks_are_in_percent():
    report = trained(RARE_EVENT, draw(RARE_EVENT).to_frame()).report
    with ThreadPoolExecutor(3) as pool:
        (html,) = set(pool.map(render_html, [report] * 3, [{}] * 3))
    assert f"<td>{100 * report.value.estimate:.1f} (" in html
    assert "percentage points" in report.summary


@pytest.mark.parametrize(
    ("value", "uncertainty", "written"),
    [
        (1450.46, 90, "1,450"),
        (0.83219, 0.14, "0.83"),
        (-0.0001, 0.14, "0.00"),
        (3.21e-12, 1e-12, "3.21e-12"),
        (3.21e15, 1e15, "3.21e+15"),
    ],
)
def test_numbers_have_the_digits_that_their_uncertainty_supports(value, uncertainty, written):
    outcome = OutcomeReport(
        column="y", kind="numeric", measure="", horizon=None, events=None, censored_share=None
    )
    assert Units.of(outcome, uncertainty).number(value) == written
