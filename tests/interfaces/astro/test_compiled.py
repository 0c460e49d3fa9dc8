import os
import shutil
import subprocess
import sys

from interfaces.astro.compiled import kernel_sources
from tests.support.service import ROOT

FILES = {
    "toy/__init__.py": "",
    "toy/kernels.py": (
        "from interfaces.astro.compiled import kernel\n"
        "from toy.layout import (\n    GAIN,\n)\n\n"
        "@kernel\ndef scaled(x):\n    return GAIN * x\n"
    ),
    "toy/layout.py": "from . import table\nGAIN = table.VALUE\n",
    "toy/table.py": (
        'from pathlib import Path\nVALUE = int(Path(__file__).with_name("gain.txt").read_text())\n'
    ),
    "toy/gain.txt": "2",
    "toy/unrelated.py": "from toy.kernels import scaled\n",
}


def write_toy(root):
    (root / "toy").mkdir()
    for name, text in FILES.items():
        (root / name).write_text(text)


def test_the_key_covers_what_kernels_use_and_not_what_uses_them(tmp_path):
    write_toy(tmp_path)
    found = {path.name for path in kernel_sources(tmp_path, "toy")}
    assert found == {"__init__.py", "kernels.py", "layout.py", "table.py", "gain.txt"}


def test_a_constant_that_changes_two_imports_away_reaches_a_cached_kernel(tmp_path):
    write_toy(tmp_path)
    (tmp_path / "interfaces/astro").mkdir(parents=True)
    for name in ("__init__.py", "astro/__init__.py", "astro/compiled.py"):
        shutil.copy(ROOT / "interfaces" / name, tmp_path / "interfaces" / name)
    command = [sys.executable, "-c", "from toy.kernels import scaled; print(scaled(10))"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for gain in (2, 3):
        (tmp_path / "toy/gain.txt").write_text(str(gain))
        assert int(subprocess.check_output(command, cwd=tmp_path, env=environment)) == 10 * gain
