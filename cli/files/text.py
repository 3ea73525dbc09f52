"""The one place where files are opened and bytes become text."""

import codecs
import re
from pathlib import Path

from ...models.core.limits import MAX_TEXT_BYTES
from ...models.runtime.errors import InputError

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTAINERS = {
    b"PK\x03\x04": "a workbook or a zip archive. Save the sheet as CSV, or unpack the archive",
    b"\xd0\xcf\x11\xe0": "an Office document. Save it as CSV or plain text",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"%PDF-": "a PDF document. Copy its content into a plain text file",
    b"{\\rtf": "rich text (RTF). Save it as plain text",
    b"version https://git-lfs": "a Git LFS pointer, not the file itself. Run `git lfs pull`",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_FENCE = re.compile(r"\A(\s*)```[\w+-]*[ \t]*(\n.*\n)[ \t]*```\s*\Z", re.DOTALL)
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)
}

MINUS_SIGNS = "\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d"
INVISIBLE = "\u200b\u200e\u200f\u202a\u202c\u2060\ufeff"


def read_bytes(path: Path, limit: int = MAX_TEXT_BYTES) -> bytes:
    """The content of a file that is neither empty nor longer than `limit` bytes."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        size = path.stat().st_size
        with path.open("rb") as file:
            # A pipe reports no size, so the read itself is bounded too.
            data = b"" if size > limit else file.read((size or limit) + 1)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the name and the folder.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path} cannot be read: {reason}. Check its name and permissions."
        ) from None
    if max(size, len(data)) > limit:
        raise InputError(
            f"{path} is larger than the limit of {limit >> 20} MiB for this kind of file. "
            "Check that it is the right file, or cut it into parts."
        )
    if not data:
        raise InputError(f"{path} is empty. Save or export it again.")
    return data


def read_text(path: Path) -> str:
    """The text of a file in any usual encoding, with `\\n` line ends."""
    return decode(read_bytes(path), path)


def decode(data: bytes, path: Path, *, guess: bool = True) -> str:
    """The text in `data`, with `\\n` line ends and without a Markdown code fence around it.

    Bytes that are not UTF-8 belong to a code page that the file does not name. They are read as
    Windows-1252, or left as lone surrogates if `guess` is false. ASCII is the same in all of them.
    """
    for magic, what in _CONTAINERS.items():
        if data.startswith(magic):
            raise InputError(f"{path} is {what}.")
    encoding = _wide_encoding(data)
    if encoding:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            raise InputError(
                f"{path} is binary, or {encoding.upper()} text that is damaged or cut short. "
                "Save it again as UTF-8 text."
            ) from None
    else:
        text = data.decode("utf-8", "surrogateescape")
        if guess and not text.isascii():
            text = text.translate(_WINDOWS_1252)
    text = text.lstrip("\ufeff").rstrip("\x1a")  # DOS tools end a file with Ctrl-Z.
    for line_end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(line_end, "\n")
    if control := _CONTROL.search(text):
        raise InputError(
            f"{locate(path, text, control.start())}: the byte {ord(control[0]):#04x} is not text, "
            "so the file is binary or mixes two encodings. Save it as UTF-8 text."
        )
    text = _FENCE.sub(r"\1\2", text)
    if not text.strip():
        raise InputError(f"{path} is empty. Save or export it again.")
    return text


def is_binary(data: bytes) -> bool:
    """Whether bytes are neither text nor a container that `decode` can name."""
    head = data[:4096]
    if head.startswith(tuple(_CONTAINERS)):
        return False
    text = head.decode(_wide_encoding(head) or "latin-1", "replace").rstrip("\x1a")
    return len(_CONTROL.findall(text)) > len(text) // 64


def locate(path: Path, text: str, offset: int) -> str:
    """The start of a message about the character of `text` at `offset`."""
    line = text.count("\n", 0, offset) + 1
    return f"{path}, line {line}"


def quote(text: str) -> str:
    """A piece of a user's file, short and safe to print in a message."""
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:37] + "...")


def blank(match: re.Match[str]) -> str:
    """A replacement that removes a match and leaves every later line its number."""
    return "\n" * match[0].count("\n") or " "


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, known by a mark or by where the zero bytes of ASCII characters fall."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    zero = [2 * head[k::4].count(0) > len(head[k::4]) for k in range(4)]
    if len(head) >= 4 and zero[1] and zero[2] and zero[0] != zero[3]:
        return "utf-32-be" if zero[0] else "utf-32-le"
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 8 + 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
