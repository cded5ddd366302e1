"""Text in any encoding as UTF-8."""

import codecs
import re

from owlrx.errors import InputError
from owlrx.tables.raw import not_a_table

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROLS = re.compile(rb"[\x00-\x08\x0e-\x19]")
_HEAD = 4096


def to_utf8(data: bytes, encoding: str | None) -> tuple[bytes, list[str]]:
    """Detectors misjudge short files, so this tries a BOM, strict UTF-8 and then cp1252."""
    marked = next((name for bom, name in _BOMS.items() if data.startswith(bom)), None)
    guess = None if marked or encoding else _wide_encoding(data[:_HEAD])
    try:
        text = _transcode(data, marked or encoding or guess or "utf-8")
    except UnicodeError as error:
        if marked or encoding:
            raise _wrong_encoding(data, marked or encoding, error) from None
        text, guess = data.decode("cp1252", errors="replace").encode(), "cp1252"
    head = text[:_HEAD]
    if b"\0" in head or 50 * len(_CONTROLS.findall(head)) > len(head):
        raise not_a_table("The file is neither text nor in a known format.")
    notes = [f"Read the text as {guess} (see `encoding`)."] if guess else []
    return text.removeprefix(codecs.BOM_UTF8), notes


def _transcode(data: bytes, encoding: str) -> bytes:
    if encoding == "utf-8" and data.isascii():
        return data
    text = data.decode(encoding)
    return data if encoding == "utf-8" else text.encode()


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 without a BOM has a zero in every other byte."""
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) < len(head) / 4 or min(even, odd) > len(head) / 20:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _wrong_encoding(data: bytes, encoding: str | None, error: UnicodeError) -> InputError:
    line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
    detail = f"Line {line} is not valid {encoding}. Save the file as UTF-8, or set `encoding`."
    return InputError("wrong_encoding", detail, "encoding")
