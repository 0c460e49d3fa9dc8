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
        ("name = “chief”", "straight double quotes"),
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


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a." * 400_000 + "a = 1", "line 1: a key has more than 32 dotted parts"),
        ("\n[" + '"a" . ' * 400_000 + "a]", "line 2: a key has more than 32"),
        ("a = { " + "b." * 400_000 + "b = 1 }", "more than 32"),
        ("a = " + "[" * 100 + "]" * 100, "nested too deeply"),
        ("a = 0x" + "f" * 400_000, "too many digits"),
        ("a = [" + "0," * 400_000 + "]", "more than 300,000 keys and values"),
        ('a = "' + '\\"' * 400_000, "line 1"),
        ('a = """' + '\\"""' * 400_000, "line 1"),
    ],
    ids=range(8),
)
def test_text_that_would_take_minutes_is_refused_at_once(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_toml(text, "here")
