"""Text as editors and spreadsheets save it."""

import codecs
import re
import warnings
from pathlib import Path

from emoframe.errors import EmoframeError, EmoframeWarning

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b]")
_ACCENTED = re.compile(r"\w*[^\x00-\x7f]\w*")
# Western words have an accent here and there; other scripts read as Western have nothing else.
# The last case is UTF-8's accents, in a file that is only partly UTF-8.
_FOREIGN = re.compile(r"[^\x00-\x7f]{4}|\ufffd|[\xc2\xc3][\xa1-\xbf]")


def read_text(path: str | Path) -> str:
    r"""Read a text file, with ``\n`` for every line end and no byte-order mark.

    UTF-8, UTF-16 and UTF-32 are recognised. Anything else is read as Windows-1252, with a warning,
    or refused if it does not look Western: a file does not say which code page it is in.
    """
    path = Path(path)
    if not path.is_file():
        raise EmoframeError(f"{path} {'is a folder' if path.is_dir() else 'does not exist'}.")
    return decode(path.read_bytes(), path)


def decode(data: bytes, path: Path) -> str:
    """Decode a file's bytes as :func:`read_text` does; ``path`` names it in messages."""
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise EmoframeError(
                f"{path} is cut short or damaged: byte {error.start} is not valid {error.encoding}."
            ) from None
        encoding, text = "cp1252", data.decode("cp1252", "replace")
    text = text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").removesuffix("\x1a")
    if control := _CONTROL.search(text):
        raise EmoframeError(
            f"{path} is not a text file: row {_row(control)} holds the control character "
            f"{control[0]!r}."
        )
    if encoding == "cp1252":
        _doubt_code_page(text, path)
    return text


def decode_leniently(data: bytes) -> str:
    """Decode a header or a title, where a wrong accent does no harm."""
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def encoding_of(data: bytes) -> str:
    """Name the Unicode encoding that a file's first bytes point to."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 10:
            return encoding
    return "utf-8"


def is_binary(head: bytes) -> bool:
    """Tell whether a file's first bytes hold characters that no text does."""
    return bool(_CONTROL.search(head[:512].decode(encoding_of(head), "ignore").rstrip("\0")))


def _row(match: re.Match[str]) -> int:
    return match.string.count("\n", 0, match.start()) + 1


def _doubt_code_page(text: str, path: Path) -> None:
    if foreign := _FOREIGN.search(text):
        raise EmoframeError(
            f"{path}, row {_row(foreign)}: the text is neither all Unicode nor all Western "
            "European, and the file does not say which code page it is in. Save it as UTF-8."
        )
    word = _ACCENTED.search(text)
    assert word is not None
    warnings.warn(
        f"{path} is not Unicode, so it was read as Windows-1252. If {word[0]!r} is misspelt, "
        "save it as UTF-8.",
        EmoframeWarning,
        stacklevel=4,
    )
