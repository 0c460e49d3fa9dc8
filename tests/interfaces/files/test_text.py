import codecs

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


def test_one_stray_byte_does_not_spoil_the_rest_of_a_utf8_file():
    assert decode_text(TEXT.encode() + b"# 5\xb0\n", "mixed.toml") == TEXT + "# 5°\n"


def test_a_comment_in_another_code_page_does_no_harm():
    assert decode_text("a = 1 # 軌道、".encode("cp932"), "other.toml").startswith("a = 1 # ")


def test_an_encoding_that_xml_declares_is_used():
    text = '<?xml version="1.0" encoding="windows-1251"?><a>Союз</a>'
    assert decode_text(text.encode("cp1251"), "a.xml") == text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04rest", "workbook"),
        (bytes(range(128)), "binary"),
        (codecs.BOM_UTF16_LE + b"a\x00b", "not valid utf-16"),
        (b"x" * 1001, "limit of 0.001 MB"),
    ],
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
