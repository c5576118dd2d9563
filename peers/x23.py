#!/usr/bin/env python3
"""Ranks each X23 crystal alone with GAFF2 at 150 K, and prints the manual's table.

    peers/x23.py FOLDER [NAME...]

FOLDER holds NAME.cif for the names below. It needs rigidflow and AmberTools on the PATH, and leaves its runs in runs/x23.
"""
import json
import math
import statistics
import subprocess
import sys
import time

# Lattice energies of X23b in kJ/mol (Dolgonos, Hoja and Boese 2019, read second-hand), for comparison only.
X23B = {
    "14-cyclohexanedione": 90.0, "acetic_acid": 73.6, "adamantane": 71.8, "ammonia": 38.7, "anthracene": 110.4, "benzene": 54.8,
    "co2": 29.4, "cyanamide": 81.5, "cytosine": 163.5, "ethylcarbamate": 88.2, "formamide": 81.1, "hexamine": 84.1, "imidazole": 90.4,
    "naphthalene": 81.3, "oxalic_acid_alpha": 98.8, "oxalic_acid_beta": 96.8, "pyrazine": 64.3, "pyrazole": 78.8, "succinic_acid": 130.1,
    "triazine": 62.6, "trioxane": 64.6, "uracil": 136.2, "urea": 102.1,
}

if len(sys.argv) < 2:
    sys.exit(__doc__)
print("| Crystal | Molecules | Lattice energy | X23b | Difference | Error of G | Seconds | Warnings |\n|---|---|---|---|---|---|---|---|")
misses, times = [], []
for name in sys.argv[2:] or X23B:
    out, start = f"runs/x23/{name}", time.monotonic()
    command = ["rigidflow", "rank", f"{sys.argv[1]}/{name}.cif", "--model", "gaff2", "--temperature", "150", "--out", out]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    times.append(time.monotonic() - start)
    if run.returncode:
        print(f"| {name} | | | {-X23B[name]} | | | {times[-1]:.0f} | {run.stderr.strip().splitlines()[-1]} |", flush=True)
        continue
    with open(f"{out}/results.json", encoding="utf-8") as file:
        results = json.load(file)
    row = results["ranking"][0]
    misses.append(row["lattice_energy"] + X23B[name])
    causes = "; ".join(warning.split(":")[0].split(";")[0] for warning in row["warnings"] or [])
    print(f"| {name} | {row['molecules']} {results['species'][0]['kind']} | {row['lattice_energy']:.1f} | {-X23B[name]} | {misses[-1]:+.1f} "
          f"| {math.hypot(row['gibbs_error'], row['size_effect_error']):.3f} | {times[-1]:.0f} | {causes} |", flush=True)
if misses:
    print(f"\nEnergies are in kJ/mol. The mean absolute difference is {statistics.mean(map(abs, misses)):.1f}, and the median time {statistics.median(times):.0f} s.")
