"""Identifiers: a prefix for the kind, then the time, then chance. They sort by age."""

import hashlib
import json
import os
import re
import time
from datetime import UTC, datetime, timedelta

ID_PATTERN = r"^[a-z]+_[0-9a-f]{26}$"
_ID = re.compile(ID_PATTERN)
_EPOCH = datetime.fromtimestamp(0, UTC)
_MICROSECOND = timedelta(microseconds=1)


def new_id(prefix: str) -> str:
    return f"{prefix}_{time.time_ns() // 1000:014x}{os.urandom(6).hex()}"


def is_id(text: str) -> bool:
    return _ID.fullmatch(text) is not None


def time_of(identifier: str) -> datetime:
    return _EPOCH + int(identifier[-26:-12], 16) * _MICROSECOND


def first_id_at(prefix: str, moment: datetime) -> str:
    """Sorts after every ID made before `moment`, and before all the rest."""
    return f"{prefix}_{max(0, (moment - _EPOCH) // _MICROSECOND):014x}{0:012x}"


def digest(value: object) -> str:
    """An identifier made from JSON content, whatever the order of its keys."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
