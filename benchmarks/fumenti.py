"""Flies the campaigns of examples/campaigns/fumenti-*.toml, beside the limits in Fumentì's paper.

python -m benchmarks.fumenti [--runs N] [--picture docs/fumenti.png]

The picture needs matplotlib.
"""

import argparse
import csv
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.manual import Table

TABLE = Table("fumenti", "Element", "The paper's OPM", "`opm`", "`optimal`, all six held", "`ipm`")
CAMPAIGNS = Path(__file__).parents[1] / "examples" / "campaigns"
TOLERANCE_M = 2.0
ACCELERATION_M_S2 = 880 / 30_000
# By column of runs.csv: its title, and the longest OPM that the paper's Table 5 allows, in s.
ELEMENTS = {
    "miss_a_m": ("a", 108),
    "miss_e_m": ("e", 167),
    "miss_i_m": ("i", 300),
    "miss_node_m": ("Ω", 17),
    "miss_perigee_m": ("ω", 24),
    "miss_along_track_m": ("M, along the track", 24),
}
# A new a changes the rates of these, so after an IPM their distance from the coast is no error.
DRIFTING = "miss_node_m", "miss_along_track_m"


def flown(name, runs):
    """The columns of the campaign's runs.csv. A run that misses its goal is in them too."""
    with tempfile.TemporaryDirectory() as folder:
        options = ["--out", folder, "--no-report", *(["--runs", str(runs)] if runs else [])]
        scenario = CAMPAIGNS / f"fumenti-{name}.toml"
        subprocess.run([sys.executable, "-m", "groundsim", "campaign", scenario, *options])
        with Path(folder, "runs.csv").open(encoding="utf-8", newline="") as file:
            rows = list(csv.DictReader(file))
    keys = (key for key in rows[0] if key.startswith(("miss_", "dv_", "goal.0.target.")))
    return {key: np.array([float(row[key] or "inf") for row in rows]) for key in keys}


def firing_s(runs):
    return runs["dv_m_s"] / ACCELERATION_M_S2


def verdict(runs, column):
    """How long the thruster may fire before a run misses this element, and the worst miss."""
    misses_m = np.abs(runs[column])
    too_long_s = firing_s(runs)[misses_m > TOLERANCE_M]
    worst = f"{1e3 * misses_m.max():.1f} mm" if misses_m.max() < 1 else f"{misses_m.max():.1f} m"
    return f"{too_long_s.min():.0f} s; {worst}" if too_long_s.size else f"all; {worst}"


def draw(opm, held, ipm, path):
    import matplotlib.pyplot as plt

    figure, panels = plt.subplots(2, 4, figsize=(12, 5.4), layout="constrained")
    for panel, (column, (title, limit_s)) in zip(panels[:, :3].flat, ELEMENTS.items(), strict=True):
        panel.axhspan(-TOLERANCE_M, TOLERANCE_M, color="#e4f2ea", label="within 2 m")
        for runs, colour, label in ((opm, "#0077bb", "opm"), (held, "#ee7733", "optimal, held")):
            panel.plot(firing_s(runs), runs[column], ".", ms=2.5, c=colour, label=label)
        panel.axvline(limit_s, color="#c62f2f", linestyle="--", label="the paper's limit")
        panel.set(title=f"OPM: {title}", xlabel="firing time, s", ylabel="miss, m", ylim=(-12, 12))
    panels[0, 2].legend(loc="upper left", fontsize=8, markerscale=3)
    for panel, element in zip(panels[:, 3], "ae", strict=True):
        changes = ipm["goal.0.target.da_km"], 1e3 * ipm["goal.0.target.de"]
        dots = panel.scatter(*changes, c=1e3 * np.abs(ipm[f"miss_{element}_m"]), s=8)
        panel.set(title=f"IPM: {element}", xlabel="Δa, km", ylabel="Δe × 1000")
        figure.colorbar(dots, label="miss, mm")
    figure.savefig(path, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, help="of each campaign, in place of its 500")
    parser.add_argument("--picture", type=Path)
    options = parser.parse_args()
    campaigns = [flown(name, options.runs) for name in ("opm", "held", "ipm")]
    for column, (title, limit_s) in ELEMENTS.items():
        opm, held, ipm = (verdict(runs, column) for runs in campaigns)
        ipm = "" if column in DRIFTING else ipm
        TABLE.write(title, f"{limit_s} s", opm, held, ipm, publish=not options.runs)
    if options.picture:
        draw(*campaigns, options.picture)


if __name__ == "__main__":
    main()
