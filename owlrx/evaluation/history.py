"""What a report needs to know of the past: who was trained on, and how often a file was tried."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass

from owlrx.tables.cells import parse_number

DIGEST_BYTES = 12


@dataclass(frozen=True)
class History:
    models_judged: int = 0  # earlier models, on the same dataset and outcome
    same_dataset: bool = False  # the model was trained on the dataset that now judges it
    id_key: bytes = b""
    training_ids: bytes = b""  # from `hash_ids`, under `id_key`

    def count_trained_on(self, ids: Iterable[str]) -> int:
        packed = self.training_ids
        known = {packed[at : at + DIGEST_BYTES] for at in range(0, len(packed), DIGEST_BYTES)}
        return sum(digest in known for digest in _digests(ids, self.id_key))


def hash_ids(ids: Iterable[str], key: bytes) -> bytes:
    """Keyed digests, sorted so that they keep neither the IDs nor their order."""
    return b"".join(sorted(set(_digests(ids, key))))


def _digests(ids: Iterable[str], key: bytes) -> Iterable[bytes]:
    short_key = hashlib.sha256(key).digest()
    for text in ids:
        spelling = _canonical(text).encode(errors="replace")
        yield hashlib.blake2b(spelling, key=short_key, digest_size=DIGEST_BYTES).digest()


def _canonical(text: str) -> str:
    """A file saved again may spell patient 007 as 7 or 7.0, and is still the same patient."""
    number = parse_number(text)
    if number is not None and number.is_integer() and abs(number) < 2**53:
        return str(int(number))
    return text.strip().casefold()
