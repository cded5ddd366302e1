"""One method on one draw, remembered on disk so that a long run can be resumed."""

import json
import re
import time
from dataclasses import asdict, dataclass
from pathlib import Path

from benchmarks.auto.peers import Method
from benchmarks.auto.settings import Setting, make_draw

RESULTS = Path("results/auto")


@dataclass(frozen=True)
class Result:
    regret: float
    seconds: float  # of CPU time, to fit
    single_arm_regret: float
    noise_sd: float


def measure(setting: Setting, index: int, method: Method) -> Result:
    draw = make_draw(setting, index)
    start = time.process_time()
    policy = method(draw.problem, index)
    seconds = time.process_time() - start
    best = draw.test.oracle_value
    return Result(
        regret=best - draw.test.value(policy(draw.test_x)),
        seconds=seconds,
        single_arm_regret=best - draw.test.best_single_arm_value,
        noise_sd=draw.noise_sd,
    )


def remembered(setting: Setting, index: int, name: str, method: Method) -> Result:
    path = RESULTS / _slug(name) / f"{_slug(setting.name)}-{index}.json"
    if not path.exists():
        result = measure(setting, index, method)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(asdict(result)))
    return Result(**json.loads(path.read_text()))


def _slug(name: str) -> str:
    return re.sub(r"\W+", "-", name.lower())
