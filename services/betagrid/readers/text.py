"""Bytes to text, in the encodings that people's programs save."""

import codecs

from betagrid.errors import InputError

_MARKS = ((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))


def decode_text(data: bytes, name: str) -> tuple[str, list[str]]:
    """The text with plain line ends, and a note if its encoding had to be inferred."""
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    for encoding in [marked] if marked else ["utf-8-sig", "cp949", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        notes = [f"{name} is not UTF-8, and was read as {encoding}."] if encoding.startswith("cp") else []
        return text.replace("\r\n", "\n").replace("\r", "\n"), notes
    raise InputError(name, "this is not text in a known encoding. Save it as UTF-8.")
