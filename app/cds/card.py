"""A recommendation, or the reason for none, as a CDS Hooks card."""

import re
from dataclasses import dataclass
from typing import Any

from app.cds.findings import Finding
from app.cds.schemas import Card, CardLink, CardSource, Suggestion

_LONGEST_SUMMARY = 139
_LONGEST_ARM = 28
_MARKDOWN = re.compile(r"([\\`*_\[\]<>|#~&!])")
_DISCLAIMER = "Decision support for research. owlrx is no certified medical device."

_UNSUPPORTED = {
    "single_arm": "Personalizing is not supported: {best} was best overall. The rule picks {arm}.",
    "inconclusive": "Personalizing is not supported: the trial was inconclusive. "
    "The rule picks {arm}.",
    "not_evaluated": "Personalizing is not supported: the rule is untested. It picks {arm}.",
}
_SUPPORTED = "Recommended: {arm}. The rule beat every single treatment on held-out patients."
_SUPPORTED_BUT_CLOSE = "Recommended: {arm}, but it is a close call for this patient."


@dataclass(frozen=True)
class Evidence:
    """The report's verdict in its own plain sentences, and where to read the rest."""

    summary: str
    url: str


def recommendation_card(
    uuid: str,
    source: str,
    answer: dict[str, Any],
    findings: dict[str, Finding],
    evidence: Evidence | None,
) -> Card:
    supported = answer["evidence"] == "personalize"
    headline = _headline(answer)
    cautions = [warning["message"] for warning in answer["warnings"]]
    if answer["close_call"]:
        cautions.insert(0, "This is a close call: the rule, fitted again, might choose otherwise.")
    paragraphs = [
        f"**{_plain(headline)}**",
        _plain(evidence.summary if evidence else "No held-out patients have tested this rule."),
        f"The rule's choice is **{_plain(answer['recommended'])}**, by a margin of "
        f"{answer['margin']:.2g}. The margin is a score, not a probability or an effect size.",
        "\n".join(f"- {_plain(caution)}" for caution in cautions),
    ]
    doubts = cautions or any(finding.remark for finding in findings.values())
    card = _card(uuid, source, headline, paragraphs, findings, evidence)
    card.indicator = "info" if supported and not doubts else "warning"
    if answer["evidence"] in ("personalize", "single_arm"):
        arm = answer["recommended"] if supported else answer["best_arm"]
        card.suggestions = [Suggestion(uuid=uuid, label=f"Choose {arm}")]
        card.selection_behavior = "at-most-one"
    return card


def withheld_card(
    uuid: str, source: str, reason: str, findings: dict[str, Finding], evidence: Evidence | None
) -> Card:
    headline = f"No recommendation: {reason}."
    return _card(uuid, source, headline, [f"**{_plain(headline)}**"], findings, evidence)


def _headline(answer: dict[str, Any]) -> str:
    supported = _SUPPORTED_BUT_CLOSE if answer["close_call"] else _SUPPORTED
    return _UNSUPPORTED.get(answer["evidence"], supported).format(
        arm=_cut(answer["recommended"], _LONGEST_ARM),
        best=_cut(answer["best_arm"] or "", _LONGEST_ARM),
    )


def _card(
    uuid: str,
    source: str,
    headline: str,
    paragraphs: list[str],
    findings: dict[str, Finding],
    evidence: Evidence | None,
) -> Card:
    return Card(
        uuid=uuid,
        summary=_cut(headline, _LONGEST_SUMMARY),
        detail="\n\n".join(filter(None, [*paragraphs, _table(findings), f"_{_DISCLAIMER}_"])),
        indicator="warning",
        source=CardSource(label=source),
        links=[CardLink(label="Read the report", url=evidence.url)] if evidence else None,
    )


def _table(findings: dict[str, Finding]) -> str:
    rows = [
        (name, found.shown or "none usable", str(found.dated or ""), found.remark)
        for name, found in findings.items()
    ]
    head = ["| Covariate | Value used | Date | Note |", "|---|---|---|---|"]
    lines = [f"| {' | '.join(map(_plain, row))} |" for row in rows]
    return "\n".join(head + lines) if rows else ""


def _plain(text: str) -> str:
    """Users' and records' text, kept from acting as Markdown or HTML."""
    return _MARKDOWN.sub(r"\\\1", " ".join(text.split()))


def _cut(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"
