#!/usr/bin/env python3
"""Microseconds per MD step on one core: a learned potential (per replica of 16), its force field, and LAMMPS with as many terms.

    peers/learned_speed.py FORM.cif runs/rank/potential.json 4x3x3 8x6x8

It needs rigidflow, AmberTools and lmp on the PATH, and ASE. Each repeat of the cell gives a row. LAMMPS has an ACE potential of two and
three bodies and a quadratic SNAP, both to 0.42 nm and without electrostatics. Their weights are arbitrary, so their atoms stand still.
"""

import argparse
import itertools
import json
import os
import platform
import re
import subprocess
import tempfile
from pathlib import Path

import ase.io
from ase import Atoms

REACH, DEGREES = 4.2, 4  # Å, and the angular degrees from 0


def ours(structure: Path, model: str, repeat: str) -> tuple[int, float]:
    """Returns the molecules and the time of a step."""
    command = ["rigidflow", "bench", "--json", str(structure), "--model", model, "--flexible", "--repeat", repeat, "--cutoff", "0.85"]
    ((molecules, microseconds),) = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)["md_us_per_step"].items()
    return int(molecules), microseconds


def ace(folder: Path, elements: list[str], terms: int) -> tuple[int, str]:
    """Writes the ACE potential that comes nearest to so many terms. Returns their number, and the lines that load it."""
    kinds = range(len(elements))
    radials = min(range(1, 20), key=lambda n: abs(len(kinds) * DEGREES * len(kinds) * n * (len(kinds) * n + 1) / 2 - terms))
    densities = list(itertools.product(kinds, range(1, radials + 1)))
    coefficients = [[[float(k == n) for k in range(radials)]] * DEGREES for n in range(radials)]
    lines = [f"elements: [{', '.join(elements)}]", f"E0: {[0.0] * len(kinds)}", "deltaSplineBins: 0.001", "embeddings:"]
    lines += [f"  {a}: {{ndensity: 1, FS_parameters: [1.0, 1.0], npoti: FinnisSinclair, rho_core_cutoff: 100000, drho_core_cutoff: 250}}" for a in kinds]
    bond = f"nradmax: {radials}, lmax: {DEGREES - 1}, nradbasemax: {radials}, radbasename: ChebExpCos, radparameters: [2.0], radcoefficients: {coefficients}"
    bond += f", prehc: 0, lambdahc: 1, rcut: {REACH}, dcut: 0.01, rcut_in: 0, dcut_in: 0, inner_cutoff_type: distance"
    lines += ["bonds:", *(f"  [{a}, {b}]: {{{bond}}}" for a in kinds for b in kinds), "functions:"]
    for centre in kinds:
        start = f"    - {{mu0: {centre}, ndensity: 1, "
        lines.append(f"  {centre}:")
        lines += [start + f"rank: 1, num_ms_combs: 1, mus: [{a}], ns: [{n}], ls: [0], ms_combs: [0], ctildes: [0.001]}}" for a, n in densities]
        for ((a, n), (b, k)), degree in itertools.product(itertools.combinations_with_replacement(densities, 2), range(DEGREES)):
            orders = [side * m for m in range(degree + 1) for side in (1, -1)]
            shape = f"rank: 2, num_ms_combs: {degree + 1}, mus: [{a}, {b}], ns: [{n}, {k}], ls: [{degree}, {degree}]"
            lines.append(start + f"{shape}, ms_combs: {orders}, ctildes: {[0.001] * (degree + 1)}}}")
    (folder / "ace.yace").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return sum("mu0" in line for line in lines), f"pair_style pace\npair_coeff * * ace.yace {' '.join(elements)}"


def snap(folder: Path, elements: list[str], terms: int) -> tuple[int, str]:
    """Is like ace, for a quadratic SNAP."""
    counts = {twojmax: 1 + n + n * (n + 1) // 2 for twojmax, n in {4: 14, 5: 20, 6: 30, 7: 40, 8: 55, 9: 70}.items()}
    twojmax = min(counts, key=lambda j: abs(counts[j] * len(elements) - terms))
    blocks = [f"{element} 0.5 1\n" + "1e-9\n" * counts[twojmax] for element in elements]
    (folder / "snap.coeff").write_text(f"{len(elements)} {counts[twojmax]}\n" + "".join(blocks), encoding="utf-8")
    (folder / "snap.param").write_text(f"rcutfac {REACH}\ntwojmax {twojmax}\nquadraticflag 1\n", encoding="utf-8")
    return counts[twojmax] * len(elements), f"pair_style snap\npair_coeff * * snap.coeff snap.param {' '.join(elements)}"


def lammps(folder: Path, atoms: Atoms, elements: list[str], potential: str) -> float:
    """Returns the time of a step."""
    steps = max(2, 5000 // len(atoms))
    ase.io.write(folder / "data", atoms, format="lammps-data", specorder=elements, masses=True)
    script = f"units metal\nread_data data\n{potential}\nneighbor 0.5 bin\ntimestep 0\nfix 1 all nve\nrun {steps}\n"
    done = subprocess.run(["lmp", "-log", "none"], input=script, cwd=folder, text=True, capture_output=True)
    found = re.search(r"Loop time of (\S+)", done.stdout)
    if not found:
        raise SystemExit(f"lmp failed:\n{done.stdout[-1000:]}{done.stderr[-1000:]}")
    return float(found[1]) / steps * 1e6


def main() -> None:
    """Prints a Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("structure", type=Path, help="a CIF that lists its whole cell")
    parser.add_argument("potential", type=Path)
    parser.add_argument("repeats", nargs="+", metavar="AxBxC")
    options = parser.parse_args()
    os.environ["OMP_NUM_THREADS"] = "1"
    if platform.machine() == "x86_64":
        os.environ.setdefault("RIGIDFLOW_KERNEL", "avx2")
    learned = json.loads(options.potential.read_text(encoding="utf-8"))["interactions"]["learned"]
    elements, terms = learned["elements"], len(learned["weights"])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        peers = {"ACE": ace(folder, elements, terms), "SNAP": snap(folder, elements, terms)}
        print(f"| N | learned, {terms:,} terms | per molecule | over GAFF2's |", *(f"{peer}, {count:,} terms | lead |" for peer, (count, _) in peers.items()))
        print("|---" * 8 + "|")
        for repeat in options.repeats:
            molecules, step = ours(options.structure, str(options.potential), repeat)
            plain = ours(options.structure, "gaff2", repeat)[1]
            atoms = ase.io.read(options.structure).repeat([int(n) for n in repeat.split("x")])
            theirs = [lammps(folder, atoms, elements, lines) for _, lines in peers.values()]
            print(f"| {molecules} | {step:,.0f} | {step / molecules:.1f} | {step / plain:.1f} |", *(f"{t:,.0f} | {t / step:.0f} |" for t in theirs), flush=True)


if __name__ == "__main__":
    main()
