"""ACTG 175, arms 1 and 2, where no method is known to gain over giving everyone arm 1."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from owlrx.request import Analysis
from owlrx.tables.read import read_table
from owlrx.training import train

_BASELINE = (
    "age wtkg hemo homo drugs karnof oprior z30 preanti race gender str2 strat symptom cd40 cd80"
)
_REQUEST = {
    "treatment": {"column": "arms", "arms": ["1", "2"]},
    "outcome": {"column": "cd420", "higher_is_better": True},
    "covariates": _BASELINE.split(),
    "categorical": ["strat"],
}


def report_actg(path: Path, seeds: Iterable[int] = range(25)) -> str:
    """Each seed holds out another 15%."""
    table = read_table(path)
    trained = [train(table, Analysis.model_validate(_REQUEST | {"seed": seed})) for seed in seeds]
    arm_1 = [result.report.arms["1"] for result in trained if result.report]
    gains = np.array([arm.gain.estimate for arm in arm_1])
    single = sum(arm.share_recommended == 1 for arm in arm_1)
    return (
        f"ACTG 175, {len(gains)} splits: held-out value less that of arm 1 for everyone is "
        f"{gains.mean():+.2f} cells (SD {gains.std(ddof=1):.2f} over splits; target -2 or better). "
        f"In {single} splits, every held-out patient gets arm 1."
    )
