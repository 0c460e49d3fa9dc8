from datetime import UTC, datetime
from typing import Annotated

import pytest
from pydantic import AwareDatetime, Discriminator, Tag

from interfaces.config.environment import Environment
from interfaces.config.vehicle import Vehicle
from interfaces.files import InputError, parse_toml, validate
from interfaces.messages.targets import Target
from interfaces.schema import Model, Name, Number


class FromFile(Model):
    file: Name


class FromSize(Model):
    a_km: Number
    e: Number


class Sample(Model):
    epoch: AwareDatetime | None = None
    environment: Environment = Environment()
    spacecraft: tuple[Vehicle, ...] = ()
    target: Target | None = None
    plain: FromFile | FromSize | None = None
    tagged: (
        Annotated[
            Annotated[FromFile, Tag("file")] | Annotated[FromSize, Tag("size")],
            Discriminator(lambda table: "file" if "file" in table else "size"),
        ]
        | None
    ) = None


def read(text):
    return validate(Sample, parse_toml(text, "s.toml"), "s.toml")


def test_named_values_are_forgiven_and_chosen_names_are_kept():
    sample = read(
        'environment.third_bodies = ["SUN", " Moon"]\n'
        'target = { kind = "Formation ", chief = " PCO ", shape = "Along Track" }'
    )
    assert sample.environment.third_bodies == ("sun", "moon")
    assert (sample.target.kind, sample.target.shape) == ("formation", "along-track")
    assert sample.target.chief == " PCO "


@pytest.mark.parametrize(
    "typed",
    [
        "2026-03-04T00:00:00Z",
        "2026-03-04T00:00:00",
        "2026-03-04",
        "2026-03-04T02:00:00+02:00",
        '"2026-03-04T00:00:00Z"',
        '" 2026-03-04 00:00 UTC "',
        '"2026-03-03t19:00:00.000-05:00"',
        '"2026/3/4"',
    ],
)
def test_a_date_may_be_quoted_and_is_utc_unless_it_says_otherwise(typed):
    epoch = read(f"epoch = {typed}").epoch
    assert (epoch, epoch.tzinfo) == (datetime(2026, 3, 4, tzinfo=UTC), UTC)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("epoch = 2026", "epoch: 2026 is not a clear date"),
        ('epoch = "03/04/2026"', "epoch: '03/04/2026' is not a clear date"),
        ('epoch = "2026-02-30"', "epoch: '2026-02-30' is not a clear date"),
        ("enviroment = {}", "enviroment: unknown key; did you mean environment?"),
        ("[environment]\nepoch = 1", "environment.epoch: unknown key; it belongs at the top"),
        ("environment.colour = 1", "environment.colour: unknown key; the keys here are gravity_"),
        ("environment.gravity_degree = 71", "environment.gravity_degree: 71 is out of range"),
        ("environment.gravity_order = 2", "environment: gravity_order is above gravity_degree"),
        ("environment.third_bodies = ['mon']", "third_bodies[0]: 'mon' is not known; did you mean"),
        ("plain = { a_m = 7.1e6, e = 0 }", "plain.a_m: unknown key; write a_km = 7100"),
        ("tagged = { a = 7100, e = 0 }", "tagged.a: unknown key; write a_km, with the value in km"),
        ("tagged = { file = 3 }", "tagged.file: 3 does not fit here; write text in quotes"),
        ("tagged = { file = 'a', e = 0 }", "tagged.e: unknown key; the keys here are file"),
        ("tagged = { a_km = nan, e = 0 }", "tagged.a_km: nan is not a finite number"),
        ("tagged = { a_km = '7100 km', e = 0 }", "with no quotes and no unit"),
        ("tagged = { e = 0 }", "tagged.a_km: missing; add it"),
        ("target = { kind = 'element' }", "target: kind = 'element' is not known; did you mean"),
        ("target = { a_km = 7000 }", "target: kind is missing; add it, as one of change, elements"),
        ("target = { kind = 'elements', a_km = 7.1e6 }", "at most 1000000 (the unit is km)"),
        ("target = { kind = 'change', di_rad = 0.1 }", "write di_deg = 5.72957795131"),
        ("target = { kind = 'hill', chief = 'c', position_m = [1, 2] }", "position_m[2]: missing"),
        ("[spacecraft]\nname = 'a'", "start each table with [[spacecraft]]"),
        ("[[spacecraft]]\nname = 'a'\nmas_kg = 1", "spacecraft[0].mas_kg: unknown key; did you"),
    ],
)
def test_one_mistake_gives_one_line_with_the_file_the_key_and_the_mend(text, message):
    with pytest.raises(InputError) as refusal:
        read(text)
    (line,) = str(refusal.value).splitlines()
    assert line.startswith("s.toml: ")
    assert message in line


def test_many_mistakes_give_a_short_message():
    with pytest.raises(InputError) as refusal:
        read("\n".join(f"key{n} = 1" for n in range(1000)))
    assert len(str(refusal.value).splitlines()) == 9
