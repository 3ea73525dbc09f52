import pytest

from shiftbank.cli.files.text import read_text
from shiftbank.models.core.limits import MAX_TEXT_BYTES
from shiftbank.models.runtime.errors import InputError

TEXT = "Größe\n1\n-2\n"


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_encodings_and_line_ends(saved, encoding, mark, end):
    assert read_text(saved((mark + TEXT.replace("\n", end)).encode(encoding))) == TEXT


def test_legacy_code_page_alone_or_mixed_with_utf8(saved):
    assert read_text(saved(TEXT.encode("cp1252"))) == TEXT
    assert read_text(saved("é ".encode() + "ü".encode("cp1252"))) == "é ü"


def test_code_fence_goes_and_lines_keep_their_numbers(saved):
    assert read_text(saved("```csv\n1\n2\n```\n")) == "\n1\n2\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf \r\n", "is empty"),
        (b"1\n2\n3\n4\n5\n\x01", "line 6.*binary"),
        (b"\xff\xfe1\x002", "cut short"),
        (b"PK\x03\x04", "Save the sheet as CSV"),
        (b"{\\rtf1 1 2 3}", "plain text"),
    ],
)
def test_refusals(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_text(saved(content))


def test_missing_folder_and_oversized(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)
    with (tmp_path / "big").open("wb") as file:
        file.truncate(MAX_TEXT_BYTES + 1)
    with pytest.raises(InputError, match="16 MiB"):
        read_text(tmp_path / "big")
    with pytest.raises(InputError, match="cannot be read"):
        read_text(tmp_path / "big" / "inside")
