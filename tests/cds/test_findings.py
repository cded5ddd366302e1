"""No wrong, stale or withdrawn result is used, and none is passed over silently."""

from datetime import UTC, datetime

import pytest

from app.cds.findings import find
from app.cds.mapping import MAPPING
from app.cds.prefetch import Record
from app.problems import PrefetchError
from owlrx.errors import InputError
from tests.cds.records import NOW, SMOKER, WEIGHT, bundle, patient, smoking, weight

NEXT_PAGE = [{"relation": "next", "url": "https://fhir.example.org/more"}]
FAILURE = {"resourceType": "OperationOutcome", "issue": [{"severity": "error"}]}


def found(source, fetched, now=NOW):
    source = MAPPING.validate_python({"x": source})["x"]
    key, _ = source.query()
    return find(source, Record("p1", {"patient": patient(), key: fetched}, ["patient", key]), now)


def test_the_latest_result_is_used_whatever_the_order():
    finding = found(WEIGHT, bundle(weight(60, days_ago=30), weight(70), weight(65, days_ago=20)))
    assert (finding.value, finding.remark) == (70, "")
    assert (NOW.date() - finding.dated).days == 10


@pytest.mark.parametrize(
    ("newest", "remark"),
    [
        (weight(99, days_ago=1, status="cancelled"), "cancelled"),
        (weight(99, days_ago=1, status="entered-in-error"), "entered-in-error"),
        (weight(99, days_ago=1, status="preliminary"), "preliminary"),
        (weight(99, days_ago=-30), "future"),
        (weight(99, effectiveDateTime=None), "undated"),
        (weight(99, days_ago=1, modifierExtension=[{"url": "x"}]), "modified"),
    ],
)
def test_an_invalid_result_is_passed_over_with_a_remark(newest, remark):
    finding = found(WEIGHT, bundle(newest, weight(70)))
    assert finding.value == 70
    assert remark in finding.remark
    assert found(WEIGHT, bundle(newest)).value is None


@pytest.mark.parametrize(
    ("results", "remark"),
    [
        ([weight(155, "[lb_av]"), weight(70, days_ago=20)], "[lb_av]"),
        ([weight(70, None)], "no stated unit"),
        ([weight(70, days_ago=91)], "over 90 days"),
        ([weight(70, comparator=">")], "bound"),
        ([weight(None)], "no value"),
        ([weight(70), weight(80)], "disagree"),
        ([], "no valid result"),
    ],
)
def test_an_unusable_latest_result_gives_no_value(results, remark):
    finding = found(WEIGHT, bundle(*results))
    assert finding.value is None
    assert remark in finding.remark


@pytest.mark.parametrize(
    ("entries", "include_past", "value"),
    [
        ([smoking()], False, 1),
        ([], False, 0),
        ([smoking("resolved")], False, 0),
        ([smoking("resolved")], True, 1),
        ([smoking(verification="entered-in-error")], True, 0),
        ([smoking(verification="refuted")], False, 0),
        ([smoking(verification="provisional")], False, None),
        ([smoking(verification="provisional"), smoking()], False, 1),
    ],
)
def test_a_condition_counts_only_while_it_stands(entries, include_past, value):
    assert found(SMOKER | {"include_past": include_past}, bundle(*entries)).value == value


@pytest.mark.parametrize(
    ("born", "age"), [("1960-06-15", 66), ("1960-06-16", 65), ("1960", None), ("2030-01-01", None)]
)
def test_age_is_in_whole_years(born, age):
    today = datetime(2026, 6, 15, tzinfo=UTC)
    assert found({"kind": "age"}, patient(birthDate=born), today).value == age


@pytest.mark.parametrize(
    "fetched", [bundle(link=NEXT_PAGE), FAILURE, bundle(FAILURE), bundle(weight())]
)
def test_a_failed_or_partial_search_is_never_read_as_no_condition(fetched):
    with pytest.raises(PrefetchError):
        found(SMOKER, fetched)


@pytest.mark.parametrize(
    ("source", "fetched", "code"),
    [
        (WEIGHT, weight(subject={"reference": "Patient/xp1"}), "wrong_patient"),
        ({"kind": "age"}, patient(id="p2"), "wrong_patient"),
        (WEIGHT, weight("70"), "prefetch_malformed"),
        (WEIGHT, weight(effectiveDateTime="last week"), "prefetch_malformed"),
        (WEIGHT, [1], "prefetch_malformed"),
    ],
)
def test_another_patients_or_malformed_data_is_refused(source, fetched, code):
    with pytest.raises(InputError) as caught:
        found(source, fetched)
    assert caught.value.code == code
