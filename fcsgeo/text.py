"""Decode text files as people save them."""

import codecs


def decode(data: bytes) -> str:
    """Text from bytes in UTF-8, UTF-16 or, failing those, Windows-1252."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252")
