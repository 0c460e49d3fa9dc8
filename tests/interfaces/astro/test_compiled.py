import os
import shutil
import subprocess
import sys

from interfaces.astro.compiled import kernel_sources
from tests.support.service import ROOT

FILES = {
    "toy/__init__.py": "",
    "toy/kernels.py": (
        "from interfaces.astro.compiled import kernel, subroutine\n"
        "from toy.layout import (\n    GAIN,\n)\n\n"
        "@subroutine\ndef gain():\n    return GAIN\n\n"
        "@kernel\ndef scaled(x):\n    return gain() * x\n"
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


def run_toy(root, before="pass", **variables):
    """The kernel's answer, and whether it came from the cache."""
    if not (root / "interfaces").exists():
        (root / "interfaces/astro").mkdir(parents=True)
        for name in ("__init__.py", "folders.py", "astro/__init__.py", "astro/compiled.py"):
            shutil.copy(ROOT / "interfaces" / name, root / "interfaces" / name)
    code = "from toy.kernels import scaled as f; print(f(10), len(getattr(f, '_cache_hits', ())))"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(root / "cache")} | variables
    output = subprocess.check_output(
        [sys.executable, "-c", f"{before}; {code}"], cwd=root, env=environment
    )
    return tuple(map(int, output.split()))


def test_a_constant_that_changes_two_imports_away_reaches_a_cached_kernel(tmp_path):
    write_toy(tmp_path)
    for gain in (2, 3):
        (tmp_path / "toy/gain.txt").write_text(str(gain))
        assert run_toy(tmp_path) == (10 * gain, 0)


def test_a_damaged_cache_is_compiled_again_and_then_used(tmp_path):
    def zeros_in_the_machine_code(data):
        return data[:300] + bytes(300) + data[600:]

    write_toy(tmp_path)
    run_toy(tmp_path)
    for pattern, damage in (
        ("*.nb?", lambda data: b""),
        ("*.nb?", lambda data: bytes(len(data))),
        ("*.nbc", zeros_in_the_machine_code),
    ):
        for path in (tmp_path / "cache").rglob(pattern):
            path.write_bytes(damage(path.read_bytes()))
        assert run_toy(tmp_path) == (20, 0)
    assert run_toy(tmp_path) == (20, 1)


def test_a_cache_that_an_installer_left_read_only_is_used(tmp_path):
    write_toy(tmp_path)
    run_toy(tmp_path)
    (tmp_path / "temporary").mkdir()
    unwritable = "import os; os.access = lambda path, _: 'cache' not in path.parts"
    assert run_toy(tmp_path, unwritable, TMPDIR=str(tmp_path / "temporary")) == (20, 1)


def test_a_long_compile_shows_its_progress_and_only_once(tmp_path, capfd):
    write_toy(tmp_path)
    source = FILES["toy/kernels.py"].replace("gain() * x", "part_7(x)")
    for k in range(8):
        below = f"part_{k - 1}(x)" if k else "x"
        source += f"@subroutine\ndef part_{k}(x):\n    return {below} + 1\n"
    (tmp_path / "toy/kernels.py").write_text(source)
    assert [run_toy(tmp_path), run_toy(tmp_path)] == [(18, 0), (18, 1)]
    assert capfd.readouterr().err == "toy: compiling, only this once: 8 of 9\n"


def test_kernels_run_as_python_when_numba_is_switched_off(tmp_path):
    write_toy(tmp_path)
    assert run_toy(tmp_path, NUMBA_DISABLE_JIT="1") == (20, 0)


def test_the_flight_core_navigates_when_numba_is_switched_off():
    code = (
        "import tomllib; from tests.support.service import CONFIG, cycle;"
        "from fsw.core import FlightConfig, FlightCore;"
        "core = FlightCore(FlightConfig(**tomllib.loads(CONFIG)));"
        "print([core.step(cycle(index)) for index in range(4)][-1].telemetry[0].mean.a_m)"
    )
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    output = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, env=environment)
    assert abs(float(output) - 7.1e6) < 0.1
