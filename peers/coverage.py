#!/usr/bin/env python3
"""Tests the error of the correction learned where the truth is known: each run hides another force field behind a calculator.

    peers/coverage.py FORM1.cif FORM2.cif --temperature 300 --seeds 1 2 3 4

It needs rigidflow and AmberTools on the PATH, with OpenMM, ParmEd, ASE and NetworkX. The model is GAFF2. The hidden force field is
GAFF2 with every kind of parameter changed at random, unless --hidden names one, and the truth is what rank gives with it as the model.
A force field whose own ranking warns that it does not hold a form gives no truth, and no run.
Each run keeps its folder under --out, so a series that was stopped goes on. Energies are in kJ/mol per molecule.
"""

import argparse
import csv
import io
import json
import math
import os
import random
import subprocess
import sys
from pathlib import Path
from typing import TypedDict

import networkx as nx
import parmed
from parmed.tools import addLJType, changeLJSingleType

CUTOFF = "1.1"  # nm, the calculator's


class Row(TypedDict):
    """What is read of a row of the table ranking."""

    structure: str
    difference: float | None
    difference_error: float
    calls: int
    warning_kinds: list[str] | None


def rank(folder: Path, options: argparse.Namespace, *flags: str, hidden: str = "") -> dict[str, Row]:
    """Returns the ranking of the forms that have a G."""
    command = ["rigidflow", "rank", *options.structures, "--temperature", options.temperature, "--flexible", "--jobs", "1", "--out", str(folder), *flags]
    with folder.with_suffix(".log").open("a", encoding="utf-8") as log:
        if subprocess.run(command, stdout=log, stderr=log, env=os.environ | {"HIDDEN_FORCE_FIELD": hidden}).returncode:
            return {}
    rows: list[Row] = json.loads((folder / "results.json").read_text(encoding="utf-8"))["ranking"]
    return {row["structure"]: row for row in rows if row["difference"] is not None}


def warnings(rows: dict[str, Row]) -> str:
    """Lists the kinds of those that bear on a gap beyond its error."""
    return ", ".join(sorted({kind for row in rows.values() for kind in row.get("warning_kinds") or []} - {"vapour", "error_not_reached"}))


def true_ranking(hidden: Path, options: argparse.Namespace) -> dict[str, Row]:
    """Returns that of a force field. It stops at the harmonic level if that warns, since a form that is not held samples for long."""
    folder, flags = options.out / f"truth-{hidden.stem}", ["--model", str(hidden), "--cutoff", CUTOFF, "--error", "0.1"]
    cold = rank(folder, options, *flags, "--level", "harmonic")
    return cold if warnings(cold) else rank(folder, options, *flags)


def gaff2(options: argparse.Namespace) -> Path:
    """Returns the file of the model."""
    folder, model = options.out / "gaff2", options.out / "gaff2.prmtop"
    rank(folder, options, "--model", "gaff2", "--level", "static")
    table = subprocess.run(["rigidflow", "export", str(folder), "gaff2"], check=True, capture_output=True, text=True).stdout
    csv.field_size_limit(sys.maxsize)
    model.write_text(next(csv.DictReader(io.StringIO(table)))["prmtop"], encoding="utf-8")
    return model


def hide(model: Path, hidden: Path, seed: int) -> None:
    """Writes a force field with every kind of parameter changed. Atoms that the bonds make alike stay alike."""
    molecule, stream = parmed.load_file(str(model)), random.Random(seed)
    graph = nx.Graph((bond.atom1.idx, bond.atom2.idx) for bond in molecule.bonds)
    nx.set_node_attributes(graph, {atom.idx: atom.atomic_number for atom in molecule.atoms}, "element")
    kinds = {atom: hashes[-1] for atom, hashes in nx.weisfeiler_lehman_subgraph_hashes(graph, node_attr="element", iterations=8).items()}
    pull, polarity = {kind: stream.gauss(0, 0.02) for kind in sorted(set(kinds.values()))}, stream.uniform(0.9, 1.1)
    for atom in molecule.atoms:
        atom.charge = polarity * atom.charge + sum(pull[kinds[atom.idx]] - pull[kinds[other]] for other in graph[atom.idx])
    for bond in molecule.bond_types:
        bond.k, bond.req = bond.k * stream.uniform(0.8, 1.25), bond.req + stream.gauss(0, 0.015)
    for angle in molecule.angle_types:
        angle.k, angle.theteq = angle.k * stream.uniform(0.7, 1.4), 180 if angle.theteq > 175 else angle.theteq + stream.gauss(0, 2)
    for torsion in molecule.dihedral_types:
        torsion.phi_k *= stream.uniform(0.7, 1.4)
    molecule.remake_parm()
    for kind in pull:
        alike = [atom for atom in molecule.atoms if kinds[atom.idx] == kind]
        mask = "@" + ",".join(str(atom.idx + 1) for atom in alike)
        radius, depth = alike[0].rmin * stream.gauss(1, 0.02), alike[0].epsilon * stream.uniform(0.75, 1.3)
        addLJType(molecule, mask).execute()
        changeLJSingleType(molecule, mask, radius, depth).execute()
    molecule.save(str(hidden), overwrite=True)


def main() -> None:
    """Prints a row for each run, and how many lie within their error."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("structures", nargs=2, help="two forms of one compound")
    parser.add_argument("--temperature", default="300", help="in K")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1], help="each makes a run, and its hidden force field")
    parser.add_argument("--hidden", type=Path, help="a .prmtop or .top to hide in every run")
    parser.add_argument("--calculator", default=str(Path(__file__).with_name("openmm_calculator.py")))
    parser.add_argument("--out", type=Path, default=Path("runs/coverage"))
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    model, names, within = gaff2(options), [Path(structure).stem for structure in options.structures], []
    print("| Seed | Second less first | Truth | Within | Calls | Warnings |\n|---|---|---|---|---|---|")
    for seed in options.seeds:
        hidden = (options.hidden or options.out / f"hidden-{seed}.prmtop").resolve()
        if not hidden.exists():
            hide(model, hidden, seed)
        truth = true_ranking(hidden, options)
        if len(truth) < 2 or warnings(truth):
            print(f"| {seed} | not run | not known | | | {warnings(truth) or 'a form is lost'} |", flush=True)
            continue
        flags = ["--model", str(model), "--calculator", options.calculator, "--set", f"seed={seed}"]
        found = rank(options.out / f"learned-{seed}", options, *flags, hidden=str(hidden))
        if len(found) < 2:
            within.append(False)
            print(f"| {seed} | none | | no | | see its log |", flush=True)
            continue
        (gap, error), (true, doubt) = [
            ((rows[names[1]]["difference"] or 0) - (rows[names[0]]["difference"] or 0), max(row["difference_error"] for row in rows.values()))
            for rows in (found, truth)
        ]
        within.append(abs(gap - true) <= math.hypot(error, doubt))
        calls = " and ".join(str(found[name]["calls"]) for name in names)
        print(f"| {seed} | {gap:.2f} ± {error:.2f} | {true:.2f} ± {doubt:.2f} | {'yes' if within[-1] else 'no'} | {calls} | {warnings(found)} |", flush=True)
    print(f"\n{sum(within)} of {len(within)} lie within their error.")


if __name__ == "__main__":
    main()
