"""A report as one self-contained page, with no scripts."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from owlrx.evaluation import plots
from owlrx.evaluation.plots import Row
from owlrx.evaluation.report import IMBALANCE, Estimate, Report, Subgroup
from owlrx.evaluation.units import Units, arm_name

_MOST_COVARIATES = 12
_MOST_LEVELS = 40
_MOST_CURVES = 6
_HEADLINES = {
    "personalize": "Personalize",
    "single_arm": "One arm for everyone",
    "inconclusive": "Inconclusive",
    "not_evaluated": "Not evaluated",
}


def render_html(report: Report, provenance: Mapping[str, object]) -> str:
    """`provenance` is what it takes to repeat the run. Its `name`, if any, titles the page."""
    units = Units.of(report.outcome, report.smallest_detectable_gain)
    return _template().render(
        report=report,
        title=provenance.get("name") or f"Treatment rule for {report.outcome.column}",
        headline=_HEADLINES[report.verdict],
        units=units,
        figures=_Figures(report, units),
        most_covariates=_MOST_COVARIATES,
        most_levels=_MOST_LEVELS,
        provenance={key: _as_text(value) for key, value in provenance.items() if value is not None},
    )


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("owlrx.evaluation"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["arm"] = arm_name
    environment.filters["count"] = "{:,.0f}".format
    environment.filters["percent"] = _percent
    return environment.get_template("report.html")


def _percent(share: float) -> str:
    """Never rounds some to none, or most to all."""
    if 0 < share < 0.01:
        return "<1%"
    return ">99%" if 0.99 < share < 1 - 1e-9 else f"{share:.0%}"


def _as_text(value: object) -> str:
    if isinstance(value, Mapping | list):
        return json.dumps(value, ensure_ascii=False, default=str)
    return str(value)


@dataclass(frozen=True)
class _Figures:
    """Matplotlib escapes every label, so the template may take these as they are."""

    report: Report
    units: Units

    def gains(self) -> str:
        rows = [
            Row(
                f"over {arm_name(label)}",
                arm.gain,
                self.units.full(arm.gain) if arm.differs_on else "no patient differs",
                emphasized=label == self.report.best_arm,
            )
            for label, arm in self.report.arms.items()
        ]
        if all(arm.differs_on for arm in self.report.arms.values()):
            rows.append(self._row("over random, same shares", self.report.pape))
        return self._gain_forest(rows, "The rule's gain")

    def margin_bands(self) -> str:
        rows = [
            self._row(
                f"{band.margin_from:.2g} to {band.margin_to:.2g} (n = {band.n:,})", band.effect
            )
            for band in self.report.margin_bands
        ]
        return self._gain_forest(rows, "Benefit of the recommended arm")

    def subgroups(self, groups: list[Subgroup]) -> str:
        """Against the best arm; or, if the rule is that arm, against the nearest other."""
        arms, best = self.report.arms, self.report.best_arm
        if not arms[best].differs_on:
            best = min(arms.keys() - {best}, key=lambda label: (arms[label].gain.estimate, label))
        rows = [
            self._row(f"{group.level or '(missing)'} (n = {group.n:,})", group.arms[best].gain)
            for group in groups
        ]
        return self._gain_forest(rows, f"The rule's gain over {arm_name(best)}")

    def targeting(self) -> list[tuple[str, Estimate, str, str]]:
        figures = []
        for label, found in list(self.report.targeting.items())[:_MOST_CURVES]:
            axis = f"Share given {plots.shortened(arm_name(label))}"
            lift = plots.lift_curve(found, axis, self.units.scale)
            figures.append(
                (label, found.rate, lift, plots.budget_curve(found, axis, self.units.scale))
            )
        return figures

    def drivers(self) -> str:
        shown = self.report.drivers[:_MOST_COVARIATES]
        names, shares = [row.covariate for row in shown], [row.share for row in shown]
        return plots.bars(names, shares, "Share of the movement in the rule's scores")

    def balance(self) -> str:
        rows = self.report.propensity.balance if self.report.propensity else []
        worst = sorted(rows, key=lambda row: -max(row.before, row.after))
        return plots.balance(worst[:_MOST_COVARIATES], IMBALANCE)

    def overlap(self) -> list[str]:
        found = self.report.propensity
        return [
            plots.overlap(found.overlap, label, f"Chance of {plots.shortened(arm_name(label))}")
            for label in list(self.report.arms)[:_MOST_CURVES]
            if found
        ]

    def _row(self, label: str, found: Estimate | None) -> Row:
        return Row(label, found, self.units.full(found) if found else "too few patients")

    def _gain_forest(self, rows: list[Row], what: str) -> str:
        unit = ", in percentage points" * (self.report.outcome.kind == "binary")
        return plots.forest(rows, f"{what}{unit} (right is better)", self.units.scale)
