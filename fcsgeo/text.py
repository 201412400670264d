"""Decode text as people save it, and word things for people to read."""

import codecs
import difflib
from collections.abc import Iterable
from typing import SupportsFloat

from fcsgeo import feedback

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def decode(data: bytes, name: str, *, encoding: str | None = None) -> str:
    """Text from the bytes of the file `name`, with plain line ends.

    A byte-order mark wins, then `encoding`. Bytes that are not UTF-8 are read as Windows-1252, with a
    warning: no file says which code page it is in, but digits and separators are the same in all of them.
    """
    encoding = next((codec for mark, codec in _MARKS if data.startswith(mark)), encoding)
    head = data[:2000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise
        text = data.decode("utf-8", errors="replace")
        stray = text.count("\ufffd")
        if 3 * stray <= len(text) - len(text.encode("ascii", "ignore")):
            feedback.warn(f"{name} has {counted(stray, 'byte')} that UTF-8 does not allow, read as \ufffd.")
        else:
            text = data.decode("cp1252", errors="replace")
            feedback.warn(
                f"{name} is not UTF-8, so it was read as Western European (Windows-1252). "
                "If names look wrong, save it as UTF-8 or set the file's encoding key."
            )
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to `word`, or lists them when none is near."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"The choices are: {listing(by_lower_case.values(), most=30)}."


def listing(items: Iterable[object], *, most: int = 5) -> str:
    """The first few items, and how many more there are."""
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")


def counted(number: SupportsFloat, noun: str) -> str:
    """A number with its noun, such as "1 zone" or "1,200 zones"."""
    return f"{float(number):,.0f} {noun}{'' if number == 1 else 's'}"
