"""The two simulation tables: six methods on Examples 3 to 10, beside the paper's numbers."""

import csv
from pathlib import Path
from time import process_time

import numpy as np

from benchmarks.reproduce.fitting import Fitter
from benchmarks.reproduce.parts import Part, Result, Results, gather, markdown_table, mean_and_sd
from benchmarks.reproduce.truth import truth
from owlrx.simulation.examples import example

METHODS = ("nnowl-kernel", "nnowl-ridge", "nnowl-vs", "nnrwl-kernel", "nnrwl-ridge", "nnrwl-vs")
_EXAMPLES_AT = {5: range(3, 7), 25: range(3, 7), 100: range(7, 11), 800: range(7, 11)}
_PATIENTS = 800
_LEAST_ALLOWANCE = 0.03


def _published() -> dict[tuple[str, int, int], tuple[float, float]]:
    with Path(__file__).with_name("published.csv").open() as file:
        return {
            (row["method"], int(row["example"]), int(row["d"])): (
                float(row["mean"]),
                float(row["sd"]),
            )
            for row in csv.DictReader(file)
        }


PUBLISHED = _published()


def _draw(setting: tuple[int, int], rng: np.random.Generator) -> Result:
    number, d = setting
    sample, test = example(number, d).draw(_PATIENTS, rng), truth(number, d)
    fitter = Fitter(sample, rng, squares=setting in ((5, 25), (6, 25)))
    x = fitter.encode(test.x)
    result = {"oracle": test.oracle, "best single arm": float(test.single_arms.max())}
    for method in METHODS:
        start = process_time()
        rule = fitter.fit(method)
        result[f"{method} seconds"] = process_time() - start
        result[method] = test.value(rule.scores(x))
    return result


def _report(results: Results, folder: Path) -> str:
    return "\n\n".join([_summary(results), *(_table(results, d) for d in _EXAMPLES_AT)])


def _lead(results: Results, method: str, number: int, d: int) -> float:
    return gather(results[number, d], method).mean() - PUBLISHED[method, number, d][0]


def _reaches(results: Results, method: str, number: int, d: int) -> bool:
    allowance = max(_LEAST_ALLOWANCE, PUBLISHED[method, number, d][1])
    return _lead(results, method, number, d) >= -allowance


def _summary(results: Results) -> str:
    reached = sum(_reaches(results, *cell) for cell in PUBLISHED)
    level = sum(_lead(results, *cell) >= -0.005 for cell in PUBLISHED)
    return (
        f"In {reached} of {len(PUBLISHED)} cells our mean is no lower than the paper's less the "
        f"larger of {_LEAST_ALLOWANCE} and its SD; any other is marked ✗. In {level} it equals or "
        "passes the paper's mean, to two decimals."
    )


def _table(results: Results, d: int) -> str:
    numbers = _EXAMPLES_AT[d]
    header = [f"d = {d}", *(text for n in numbers for text in (f"Ex. {n}", "paper")), "Seconds"]
    rows = [_method_row(results, method, d) for method in METHODS]
    for name in ("best single arm", "oracle"):
        cells = (text for n in numbers for text in (f"{results[n, d][0][name]:.2f}", ""))
        rows.append([name, *cells, ""])
    return markdown_table(header, rows)


def _method_row(results: Results, method: str, d: int) -> list[str]:
    row = [f"`{method}`"]
    for number in _EXAMPLES_AT[d]:
        mark = "" if _reaches(results, method, number, d) else " ✗"
        row.append(mean_and_sd(gather(results[number, d], method)) + mark)
        row.append("{:.2f} ({:.2f})".format(*PUBLISHED[method, number, d]))
    seconds = np.mean([gather(results[n, d], f"{method} seconds") for n in _EXAMPLES_AT[d]])
    return [*row, f"{seconds:.2f}"]


_CELLS = [(number, d) for d, numbers in _EXAMPLES_AT.items() for number in numbers]
TABLES = Part("tables", _CELLS, _draw, _report)
