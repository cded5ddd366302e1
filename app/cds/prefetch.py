"""A hook call's prefetched resources, checked to be whole and to be this patient's."""

from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from app.cds.fhir import Bundle, Condition, Entry, Observation, Patient
from app.cds.mapping import PATIENT_KEY
from app.problems import PrefetchError
from owlrx.errors import InputError
from owlrx.trial.reading import quoted

Parsed = TypeVar("Parsed", bound=BaseModel)
Clinical = TypeVar("Clinical", Observation, Condition)


class Record:
    """A key that is absent was not fetched; one that is null was fetched and found nothing."""

    def __init__(self, patient_id: str, prefetch: dict[str, Any], keys: list[str]) -> None:
        if absent := [key for key in keys if key not in prefetch]:
            detail = f"The call lacks the prefetch {quoted(absent)}, and owlrx fetches no data."
            raise PrefetchError("prefetch_missing", detail, "prefetch")
        self._bundles = {key: _as_bundle(key, prefetch[key]) for key in keys}
        self._patient_id = patient_id
        self.patient, self._full_url = self._find_patient()

    def resources(self, key: str, kind: type[Clinical]) -> list[Clinical]:
        entries = self._entries(key, kind.resource_type)
        found = [_parse(kind, key, entry.resource) for entry in entries]
        if not all(self._is_the_patient(resource.subject.reference) for resource in found):
            raise _wrong_patient(key)
        return found

    def is_paged(self, key: str) -> bool:
        return any(link.relation == "next" for link in self._bundles[key].link)

    def _entries(self, key: str, resource_type: str) -> list[Entry]:
        entries = self._bundles[key].entry
        own = [entry for entry in entries if entry.resource.get("resourceType") == resource_type]
        if not own and any(e.resource.get("resourceType") != "OperationOutcome" for e in entries):
            detail = f"The prefetch '{key}' holds other resources, but no {resource_type}."
            raise PrefetchError("prefetch_mismatched", detail, f"prefetch.{key}")
        return own

    def _find_patient(self) -> tuple[Patient, str | None]:
        entries = self._entries(PATIENT_KEY, Patient.resource_type)
        if not entries:
            detail = f"The prefetch '{PATIENT_KEY}' holds no Patient."
            raise PrefetchError("prefetch_missing", detail, f"prefetch.{PATIENT_KEY}")
        for entry in entries:
            if entry.resource.get("id") == self._patient_id:
                return _parse(Patient, PATIENT_KEY, entry.resource), entry.full_url
        raise _wrong_patient(PATIENT_KEY)

    def _is_the_patient(self, reference: str | None) -> bool:
        if reference is None:
            return False
        unversioned = "/" + reference.partition("/_history/")[0]
        by_url = reference in (self._full_url, f"urn:uuid:{self._patient_id}")
        return by_url or unversioned.endswith(f"/Patient/{self._patient_id}")


def _as_bundle(key: str, resource: Any) -> Bundle:
    if resource is None:
        return Bundle()
    is_bundle = isinstance(resource, dict) and resource.get("resourceType") == "Bundle"
    bundle = _parse(Bundle, key, resource if is_bundle else {"entry": [{"resource": resource}]})
    if any(_reports_failure(entry.resource, alone=not is_bundle) for entry in bundle.entry):
        detail = f"The record system reports that it could not fetch the prefetch '{key}'."
        raise PrefetchError("prefetch_failed", detail, f"prefetch.{key}")
    return bundle


def _reports_failure(resource: dict[str, Any], *, alone: bool) -> bool:
    """Beside a search's results, an OperationOutcome may be a mere remark."""
    if resource.get("resourceType") != "OperationOutcome":
        return False
    issues = resource.get("issue")
    remarks = isinstance(issues, list) and all(
        isinstance(issue, dict) and issue.get("severity") in ("information", "warning")
        for issue in issues
    )
    return alone or not remarks


def _parse(kind: type[Parsed], key: str, resource: Any) -> Parsed:
    try:
        return kind.model_validate(resource)
    except ValidationError as error:
        path = ".".join(map(str, error.errors()[0]["loc"]))
        detail = f"The prefetch '{key}' is not FHIR R4: {kind.__name__}.{path} is malformed."
        raise InputError("prefetch_malformed", detail, f"prefetch.{key}") from None


def _wrong_patient(key: str) -> InputError:
    detail = f"The prefetch '{key}' holds data that is not about the patient in `context`."
    return InputError("wrong_patient", detail, f"prefetch.{key}")
