"""The service's answers as text for people."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

Answer = Mapping[str, Any]

_WIDTH = 96
_EVIDENCE = {
    "personalize": "the rule beat every single arm on held-out patients",
    "single_arm": "personalizing is not shown to help, and {best_arm} was best overall",
    "inconclusive": "personalizing is not shown to help, nor any one arm to be best",
    "not_evaluated": "no held-out patients have tested this rule",
}


def table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    cells = [head, *(["" if cell is None else str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def paragraphs(*parts: str) -> str:
    return "\n\n".join(filter(None, parts))


def bullets(title: str, lines: Iterable[str]) -> str:
    items = [textwrap.fill(f"- {line}", _WIDTH, subsequent_indent="  ") for line in lines]
    return "\n".join([f"{title}:", *items]) if items else ""


def warnings(answer: Answer) -> str:
    return bullets("Warnings", (warning["message"] for warning in answer["warnings"]))


def dataset(found: Answer) -> str:
    columns = [(c["name"], c["type"], c["missing"], c["label"]) for c in found["columns"]]
    return paragraphs(
        f"Dataset {found['id']}: {found['name']}, {found['rows']:,} rows",
        table(("Column", "Type", "Missing", "Label"), columns),
        bullets("Notes", found["notes"]),
    )


def report(found: Answer) -> str:
    arms = [
        (
            f"Everyone: {arm}",
            _interval(figures["value"]),
            _interval(figures["gain"]),
            f"{figures['share_recommended']:.0%}",
        )
        for arm, figures in found["arms"].items()
    ]
    measure = found["outcome"]["measure"]
    direction = "higher" if found["higher_is_better"] else "lower"
    head = ("", "Value (95% interval)", "The rule's gain over it", "Sent there")
    return paragraphs(
        f"Verdict: {found['verdict']}\n{textwrap.fill(found['summary'], _WIDTH)}",
        f"On {found['n']:,} held-out patients: {measure}; {direction} is better.",
        table(head, [("The rule", _interval(found["value"]), "", ""), *arms]),
        warnings(found),
    )


def recommendation(found: Answer) -> str:
    close = ", a close call" if found["close_call"] else ""
    evidence = _EVIDENCE[found["evidence"]].format(best_arm=found["best_arm"])
    return paragraphs(
        f"Recommended: {found['recommended']} (margin {found['margin']:.3g}{close})\n"
        f"Evidence: {found['evidence']}: {evidence}.",
        _explanation(found["explanation"]) if found["explanation"] else "",
        warnings(found),
    )


def comparison(found: Answer) -> str:
    rows = [
        (r["outcome"], r["method"], _spread(r["value"]), _spread(r["gain"]), f"{r['seconds']:.2f}")
        for r in found["rows"]
    ]
    head = ("Outcome", "Method", "Value (SD)", "Gain over the best arm (SD)", "Seconds a fit")
    return paragraphs(f"Over {found['repeats']} splits:", table(head, rows), warnings(found))


def jobs(found: Iterable[Answer]) -> str:
    rows = [
        (
            job["id"],
            job["kind"],
            job["status"],
            f"{job['progress']:.0%}",
            job["error"]["detail"] if job["error"] else job["model_id"],
        )
        for job in found
    ]
    return table(("Job", "Kind", "Status", "Done", "Model, or error"), rows)


def _explanation(found: Answer) -> str:
    shares = [("(a typical patient)", found["baseline"]), *found["contributions"].items()]
    rows = [(name, f"{share:+.3f}") for name, share in shares]
    return table(("Covariate", f"Adds to the margin over {found['versus']}"), rows)


def _interval(estimate: Answer) -> str:
    return "{estimate:.4g} ({lower:.4g} to {upper:.4g})".format(**estimate)


def _spread(spread: Answer | None) -> str:
    if spread is None:
        return "failed"
    return f"{spread['mean']:.4g}" + ("" if spread["sd"] is None else f" ({spread['sd']:.2g})")
