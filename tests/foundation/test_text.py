import pytest
from wetend.foundation import InputError
from wetend.foundation.limits import LimitError
from wetend.foundation.text import decode_text, read_text

TEXT = "tid;nivå °C\n0;1,5\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_common_encodings_give_the_same_text(encoding, ending):
    assert decode_text(TEXT.replace("\n", ending).encode(encoding), "data.csv") == TEXT


def test_a_named_encoding_is_used():
    assert decode_text("уровень".encode("cp1251"), "data.csv", encoding="cp1251") == "уровень"


def test_binary_and_missing_files_are_refused(tmp_path):
    (tmp_path / "bump.csv").write_bytes(b"PK\3\4\0\0" + b"abcdefgh" * 9)
    with pytest.raises(InputError, match="not a text file"):
        read_text(tmp_path / "bump.csv")
    with pytest.raises(InputError, match=r"no such file\. Did you mean 'bump\.csv'"):
        read_text(tmp_path / "bunp.csv")


def test_a_limit_says_how_to_raise_it(tmp_path, monkeypatch):
    (tmp_path / "a.txt").write_text("eleven long")
    monkeypatch.setenv("WETEND_MAX_TEXT_BYTES", "10")
    with pytest.raises(LimitError, match=r"11 bytes .* limit of 10.*WETEND_MAX_TEXT_BYTES"):
        read_text(tmp_path / "a.txt")
    monkeypatch.setenv("WETEND_MAX_TEXT_BYTES", "1e3")
    assert read_text(tmp_path / "a.txt") == "eleven long"
    monkeypatch.setenv("WETEND_MAX_TEXT_BYTES", "lots")
    with pytest.raises(InputError, match="positive number"):
        read_text(tmp_path / "a.txt")
