import numpy as np
import pytest

from benchmarks.reproduce.parts import Part, Store
from benchmarks.reproduce.truth import truth
from owlrx.simulation.examples import example


def test_a_stopped_run_repeats_only_the_unfinished_draw(tmp_path):
    part = Part("demo", [(1, 2)], lambda _, rng: {"draw": rng.random()}, lambda *_: "")
    whole = Store(part, tmp_path, repeats=3)
    for draw in whole.missing():
        whole.compute(*draw)
    cache = tmp_path / "demo.jsonl"
    cache.write_text(cache.read_text()[:-5])

    resumed = Store(part, tmp_path, repeats=3)
    assert resumed.missing() == [((1, 2), 2)]
    resumed.compute((1, 2), 2)
    assert Store(part, tmp_path, repeats=3).results() == whole.results()


def test_sampling_by_stake_gives_the_plain_mean():
    def scores(x):
        return np.column_stack([x[:, 0], x[:, 2]])

    plain, test = example(6).draw(400_000, np.random.default_rng(1)), truth(6, 5)
    regret = plain.oracle_value - plain.value(scores(plain.x).argmax(axis=1))
    assert test.regret(scores(test.x)) == pytest.approx(regret, rel=0.03)
