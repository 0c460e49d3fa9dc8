import pytest

from interfaces.files import InputError, parse_toml


def test_no_break_spaces_count_as_spaces_except_inside_text():
    text = "# it's\nname\u00a0=\u00a0'a\u00a0b'\u00a0\n\u202fsize = 1\n"
    assert parse_toml(text, "s.toml") == {"name": "a\u00a0b", "size": 1}


@pytest.mark.parametrize(
    ("line", "mend"),
    [
        ("a_km = 7100,5", "decimal point"),
        ("a_km = 7100 km", "drop the unit"),
        ("e = .1", "digit on each side"),
        ("name = “chief”", "straight quotes"),
        ("name = chief", "double quotes"),
        ("keep = True", "true or false"),
        ("epoch = 01/02/2026", "2026-01-31"),
        (r'file = "C:\Users\iss.oem"', "single quotes"),
        ("seed = 2", "once"),
        ("orbit = { a_km = 1,", "one line"),
    ],
)
def test_a_syntax_error_gives_the_line_and_the_mend(line, mend):
    with pytest.raises(InputError, match=f"s.toml, line 2: .*{mend}") as refusal:
        parse_toml(f"seed = 1\n{line}\ncycle_s = 1\n", "s.toml")
    assert line in str(refusal.value)


@pytest.mark.parametrize("text", ["a = " + "[" * 5000, "a = " + "9" * 5000], ids=["deep", "long"])
def test_absurd_sizes_are_refused(text):
    with pytest.raises(InputError, match="too"):
        parse_toml(text, "s.toml")
