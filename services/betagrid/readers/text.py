"""Bytes to text, in the encodings that people's programs save."""

import codecs
import re

from betagrid.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x1f\ud800-\udfff]")


def decode_text(data: bytes, name: str, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text with plain line ends, and a note if its encoding had to be inferred."""
    marked = next((meant for mark, meant in _MARKS if data.startswith(mark)), None)
    chosen = encoding or marked or _wide_encoding(data) or _narrow_encoding(data.removeprefix(codecs.BOM_UTF8))
    inferred = not (encoding or marked)
    try:
        text = data.removeprefix(codecs.BOM_UTF8).decode(
            chosen, "replace" if inferred and chosen == "utf-8" else "strict"
        )
    except (LookupError, ValueError) as error:
        cause = f"this is not {chosen} text" if isinstance(error, UnicodeError) else f"there is no encoding {chosen!r}"
        raise InputError(name, f"{cause}. Save the file as UTF-8, or name its encoding, such as cp949.") from None
    # Joined files keep their marks, and DOS programs end a file with Ctrl-Z.
    text = re.sub(r"\r\r?\n|\r", "\n", text.replace("\ufeff", "").rstrip("\x00\x1a"))
    if control := _CONTROLS.search(text):
        line = text.count("\n", 0, control.start()) + 1
        reason = f"line {line} has the control character U+{ord(control[0]):04X}, so this is not plain text."
        raise InputError(name, f"{reason} Remove it, or save the file as UTF-8 text.")
    notes = [f"The file is not UTF-8, and was read as {chosen}."] if inferred and chosen != "utf-8" else []
    if "\ufffd" in text:
        notes.append("The file has damaged characters, which show as \ufffd.")
    return text, notes


def _wide_encoding(data: bytes) -> str | None:
    """Without a mark, UTF-16 and UTF-32 show by where the zero bytes of digits and line ends fall."""
    start = data[:4096].rstrip(b"\0")
    zeros = [start[offset::4].count(0) / max(len(start) / 4, 1) for offset in range(4)]
    if min(zeros[1:3]) > 0.5 and max(zeros[0], zeros[3]) > 0.5 > min(zeros[0], zeros[3]):
        return "utf-32-le" if zeros[3] > zeros[0] else "utf-32-be"
    even, odd = zeros[0] + zeros[2], zeros[1] + zeros[3]
    if max(even, odd) > 0.3 + 2 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _narrow_encoding(data: bytes) -> str:
    text = data.decode("utf-8", "replace")
    damaged, wide = text.count("\ufffd"), len(text) - len(text.encode("ascii", "ignore"))
    if wide >= 3 * damaged:  # a stray byte or two does not make it another encoding
        return "utf-8"
    if _decodes(data, "cp949") and _looks_korean(data):
        return "cp949"
    return "cp1252" if _decodes(data, "cp1252") else "latin-1"


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True


def _looks_korean(data: bytes) -> bool:
    """Western text often decodes as CP949 too, but into rare syllables and Chinese characters.

    Everyday Hangul and the signs for units have a first byte from A1 to C8, and a second from A1 up.
    """
    pairs = re.findall(rb"[\x81-\xfe].", data[:1_000_000], re.DOTALL)
    return sum(0xA1 <= first <= 0xC8 and second >= 0xA1 for first, second in pairs) > 0.7 * len(pairs)
