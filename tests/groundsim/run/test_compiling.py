import subprocess
import sys

from tests.support.service import ROOT

# Lists the ground side's kernels that are not loaded afterwards.
SCRIPT = """
import importlib, pathlib, re
from groundsim.run.compiling import compile_kernels
compile_kernels()
for path in pathlib.Path("groundsim").rglob("*.py"):
    for name in re.findall(r"^@kernel\\ndef (\\w+)", path.read_text("utf-8"), re.MULTILINE):
        module = importlib.import_module(".".join(path.with_suffix("").parts))
        if not getattr(module, name).signatures:
            print(name)
"""
WITHIN_PROPAGATE = {"harmonics", "density", "has_sufficed"}  # Cached as that one is compiled.


def test_compiling_ahead_leaves_out_no_kernel():
    left_out = subprocess.check_output([sys.executable, "-c", SCRIPT], cwd=ROOT, text=True)
    assert set(left_out.split()) <= WITHIN_PROPAGATE
