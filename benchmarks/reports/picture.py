"""Draw docs/img/report.png: the top of the page for a simulated trial. Needs Chromium."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from owlrx.evaluation.page import render_html
from owlrx.request import Analysis
from owlrx.simulation.examples import example
from owlrx.tables.read import from_frame
from owlrx.training import train

TARGET = Path("docs/img/report.png")
SIZE = (900, 1400)


def simulated_page() -> str:
    """The paper's Example 3, in a clinic's units."""
    frame = example(3).draw(800, np.random.default_rng(0)).to_frame()
    frame = frame.select(
        arm=pl.col("arm").replace_strict({0: "standard", 1: "intensive"}),
        walk_metres=(300 + 40 * pl.col("outcome")).round(),
        age=(65 + 20 * pl.col("x1")).round(),
        creatinine=(1.3 + 0.7 * pl.col("x2")).round(2),
        weight=(80 + 25 * pl.col("x3")).round(),
        heart_rate=(75 + 20 * pl.col("x4")).round(),
        ejection_fraction=(45 + 20 * pl.col("x5")).round(),
    )
    request = {
        "treatment": {"column": "arm"},
        "outcome": {"column": "walk_metres", "higher_is_better": True},
        "covariates": frame.columns[2:],
        "evaluation": {"kind": "cross_fit"},
    }
    report = train(from_frame(frame), Analysis.model_validate(request)).report
    assert report is not None
    return render_html(report, {"name": "Walking distance in a simulated trial"})


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "report.html")
        page.write_text(simulated_page(), encoding="utf-8")
        options = [
            "--headless",
            "--no-sandbox",
            "--hide-scrollbars",
            "--disable-background-networking",
        ]
        picture = ["--window-size={},{}".format(*SIZE), f"--screenshot={TARGET.resolve()}"]
        subprocess.run(["chromium", *options, *picture, page.as_uri()], check=True)


if __name__ == "__main__":
    main()
