import json
import re
import runpy

import msgpack

from interfaces.codec import decode
from tests.support.service import ROOT


def test_the_schema_and_the_tables_match_the_models():
    for path, text in runpy.run_path(ROOT / "docs/schema/generate.py")["documents"]().items():
        is_current = path.read_text(encoding="utf-8") == text
        assert is_current, f"{path.name} has drifted; run `python docs/schema/generate.py`"


def test_every_message_in_the_worked_exchange_is_valid():
    page = (ROOT / "docs/interface.md").read_text(encoding="utf-8")
    examples = [json.loads(block) for block in re.findall(r"```json\n(.*?)```", page, re.DOTALL)]
    types = {decode(msgpack.packb(example)).type for example in examples}
    assert types >= {"hello", "welcome", "cycle", "reply", "telecommand", "result"}
