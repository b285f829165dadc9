"""Bytes to text: by byte-order mark, else as UTF-8, with Windows-1252 for any byte that is not."""

import codecs

from trimfill.errors import TrimfillError

WINDOWS_FALLBACK = "trimfill-windows-1252"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
GUESSED = "is not UTF-8, so it was read as Windows-1252; if labels look wrong, give the encoding (--encoding)"


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.start + 1].decode("cp1252", "replace"), error.start + 1


codecs.register_error(WINDOWS_FALLBACK, _as_windows)


def marked_encoding(head: bytes) -> str | None:
    """The encoding that the first bytes prove."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # In UTF-16 without a mark, the digits and delimiters leave every other byte zero.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def error_handling(encoding: str) -> str:
    return WINDOWS_FALLBACK if encoding.startswith("utf-8") else "strict"


def undecodable(encoding: str, error: UnicodeError) -> TrimfillError:
    reason = getattr(error, "reason", error)
    return TrimfillError(f"it is not valid {encoding} text, or is cut short ({reason})")
