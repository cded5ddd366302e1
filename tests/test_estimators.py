import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from owlrx.errors import InputError
from owlrx.estimators import RuleLearner
from owlrx.rules.artifact import load_model
from owlrx.rules.recommend import recommend
from owlrx.simulation.examples import example
from tests.small_trial import COVARIATES, PATIENT, small_frame

pytestmark = pytest.mark.filterwarnings("ignore:.*patients have warnings")

FRAME = small_frame()
X = FRAME.select(COVARIATES)


def learner(**parameters):
    return RuleLearner("nnrwl-kernel", **{"higher_is_better": True} | parameters)


def test_numpy_pandas_and_polars_give_the_same_rule():
    in_pandas = pd.DataFrame(X.to_dict(as_series=False)).astype(
        {"stage": "category", "smoker": "Int64"}
    )
    scores = [
        learner().fit(data, convert(FRAME["score"]), convert(FRAME["arm"])).decision_function(data)
        for data, convert in (
            (X, lambda column: column),
            (in_pandas, lambda column: pd.Series(column.to_list())),
            (in_pandas.to_numpy(), np.asarray),
        )
    ]
    assert scores[0] == pytest.approx(scores[1])
    assert scores[0] == pytest.approx(scores[2])


def test_it_learns_in_a_pipeline_and_answers_with_the_callers_labels():
    rng = np.random.default_rng(0)
    seen, new = example(3, 5).draw(800, rng), example(3, 5).draw(4000, rng)
    pipeline = make_pipeline(StandardScaler(), clone(RuleLearner(higher_is_better=True)))
    pipeline.fit(seen.x, seen.reward, rulelearner__treatment=2 * seen.arm - 1)
    predicted = pipeline.predict(new.x)
    assert set(predicted) == {-1, 1}
    assert new.value((predicted + 1) // 2) > new.oracle_value - 0.03
    estimate = pipeline[-1].score(pipeline[0].transform(new.x), new.reward, 2 * new.arm - 1)
    assert estimate == pytest.approx(new.value((predicted + 1) // 2), abs=0.08)


def test_survival_with_clusters_gets_a_report():
    fitted = learner(event=1, horizon=200, cross_fit=2).fit(
        X, FRAME["days"], FRAME["arm"], status=FRAME["died"], groups=FRAME["site"]
    )
    assert (fitted.report_.outcome.kind, fitted.report_.evaluation.clusters) == ("survival", 40)


def test_a_saved_estimator_recommends_the_same(tmp_path):
    fitted = learner().fit(X, FRAME["score"], FRAME["arm"])
    fitted.save(tmp_path / "model")
    answer = recommend(load_model((tmp_path / "model").read_bytes()), PATIENT)
    assert fitted.predict(pd.DataFrame([PATIENT])[COVARIATES[::-1]])[0] == answer["recommended"]


def test_misuse_is_refused():
    with pytest.raises(NotFittedError):
        learner().predict(X)
    with pytest.raises(InputError, match="399"):
        learner().fit(X, FRAME["score"][1:], FRAME["arm"])
    fitted = learner().fit(X, FRAME["score"], FRAME["arm"])
    with pytest.raises(InputError, match="fitted on 5"):
        fitted.predict(np.zeros((2, 4)))
    with pytest.raises(InputError, match=r"Row 1.*'age'"):
        fitted.predict(pd.DataFrame([PATIENT | {"age": "<18"}]))
