import gzip

import pytest

from interfaces.files import InputError, decode_text, read_text

TEXT = 'name = "Fumentì – 5°"\ncycle_s = 10\n'


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_way_of_saving_gives_the_same_text(tmp_path, encoding, line_end):
    path = tmp_path / "saved.toml"
    path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(path) == TEXT


def test_a_guessed_code_page_is_announced(caplog):
    decode_text(TEXT.encode("cp1252"), "old.toml")
    assert "old.toml is not UTF-8" in caplog.text


@pytest.mark.parametrize("name", ["Voë Gögé-Leçfötô", "±3 µm ≤ Δv ★ 🚀", "Союз", "軌道", "é"])
@pytest.mark.parametrize("lines", [1, 30_000])
def test_utf8_is_never_taken_for_a_code_page_however_late_it_shows(name, lines):
    text = "cycle_s = 10\n" * lines + f"name = '{name}'\n"
    assert decode_text(text.encode(), "late.toml") == text


@pytest.mark.parametrize(
    "comment", ["軌道、".encode("cp932"), "Союз".encode("cp1251"), "é".encode() + b" 5\xb0"]
)
def test_a_comment_in_another_code_page_does_no_harm(comment):
    assert decode_text(b"a = 1 # " + comment, "other.toml").startswith("a = 1 # ")


def test_a_gzipped_file_is_unpacked_member_by_member(tmp_path):
    path = tmp_path / "saved"
    path.write_bytes(gzip.compress(TEXT.encode()) * 2)
    assert read_text(path) == TEXT * 2


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04rest", "workbook"),
        (bytes(range(128)), "binary"),
        (TEXT.encode() * 9 + bytes(2), "binary"),
        (gzip.compress(b"x" * 1001), "once unpacked, larger than the limit of 0.001 MB"),
        (gzip.compress(TEXT.encode())[:-9], "gzip data is damaged or cut off"),
        (gzip.compress(TEXT.encode())[:-8] + bytes(8), "gzip data is damaged"),
        (b"x" * 1001, "limit of 0.001 MB"),
    ],
    ids=range(7),
)
def test_what_is_not_text_is_refused_by_cause(tmp_path, content, cause):
    path = tmp_path / "odd.toml"
    path.write_bytes(content)
    with pytest.raises(InputError, match=f"odd.toml: .*{cause}"):
        read_text(path, max_bytes=1000)


def test_a_missing_file_and_a_folder_are_told_apart(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent.toml")
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)
