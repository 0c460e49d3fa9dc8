"""The product as users install it: from a git URL, outside the checkout."""

import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SCENARIOS = sorted(path.stem for path in (ROOT / "groundsim" / "scenarios").glob("*.toml"))
COAST = """
duration_s = 600
[[spacecraft]]
name = "sat"
mass_kg = 100
drag_area_m2 = 1
srp_area_m2 = 1
orbit = { a_km = 6900 }
"""


@pytest.mark.slow
@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a git checkout")
def test_an_install_from_a_git_url_has_every_scenario_and_all_its_data(tmp_path):
    def run(*command, **keys):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, **keys)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    site = tmp_path / "site"
    offline = "--no-index", "--no-deps", "--no-build-isolation"
    run(sys.executable, "-m", "pip", "install", *offline, "--target", site, f"git+{ROOT.as_uri()}")
    # The libraries are this environment's, and the product is the installed one.
    environment = os.environ | {"PYTHONPATH": f"{site}{os.pathsep}{sysconfig.get_path('purelib')}"}
    where = "import fsw, groundsim, interfaces; print(fsw, groundsim, interfaces)"
    assert run(sys.executable, "-c", where, env=environment).count(str(site)) == 3

    groundsim = sys.executable, site / "bin" / "groundsim"
    run(*groundsim, "run", "demo", "--out", "demo", env=environment)
    assert (tmp_path / "demo" / "report.html").stat().st_size > 1e6
    listed = run(*groundsim, "list", env=environment)
    assert [name for name in SCENARIOS if name not in listed] == []
    real = "--set", "environment.preset=real", "--set", "navigation.preset=gnss"
    (tmp_path / "coast.toml").write_text(COAST)
    run(*groundsim, "run", "coast.toml", *real, "--out", "real", env=environment)
