"""Makes guidance laws visible to child processes, as installing their package would."""

import os
from pathlib import Path

ROOT = Path(__file__).parents[2]
ROGUES = {
    name.lower(): f"tests.support.rogue_laws:{name}"
    for name in (
        *("Raises", "NotFinite", "TooLong", "Radial", "NoPlan", "Turncoat"),
        *("Dies", "EndsTheService", "Spins", "Hangs"),
    )
}


def with_laws(folder, laws, *source_folders):
    """An environment in which these entry points are installed."""
    info = folder / "test_laws-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: test-laws\nVersion: 1.0\n")
    lines = (f"{name} = {target}\n" for name, target in laws.items())
    (info / "entry_points.txt").write_text("[orbitkeeper.laws]\n" + "".join(lines))
    folders = folder, ROOT, *source_folders, os.environ.get("PYTHONPATH", ROOT)
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, folders))}
