#!/usr/bin/env python3
"""Relaxes crystals with one calculator, by rigidflow and by ASE, and prints the energies and the calls of both.

    peers/relaxations.py CALCULATOR.py FORM.cif...
    peers/relaxations.py CALCULATOR.py FORM.cif --phonopy 2 2 2 --temperature 300

It needs rigidflow and AmberTools on the PATH, with ASE and spglib. With --phonopy it also compares the harmonic free energy of
the vibrations with phonopy's in that supercell. Energies are in kJ/mol per molecule.
"""

import argparse
import json
import runpy
import statistics
import subprocess
from pathlib import Path

import ase.io
import numpy as np
from ase import Atoms
from ase.calculators.calculator import BaseCalculator
from ase.constraints import FixSymmetry
from ase.filters import FrechetCellFilter
from ase.optimize import BFGS
from ase.units import J, _hplanck, kB, kJ, mol, second


def ranked(structure: Path, level: str, options: argparse.Namespace) -> dict[str, list[dict[str, float]]]:
    """Returns the tables of rigidflow."""
    folder = options.out / structure.stem
    command = ["rigidflow", "rank", str(structure), "--model", "gaff2", "--calculator", str(options.calculator), "--jobs", "1", "--out", str(folder)]
    command += ["--level", level, "--correction", level, "--temperature", str(options.temperature)]
    subprocess.run(command, check=True, capture_output=True)
    return json.loads((folder / "results.json").read_text(encoding="utf-8"))


def calculator_for(atoms: Atoms, options: argparse.Namespace) -> BaseCalculator:
    """Returns the calculator that the user's file makes for these atoms."""
    return runpy.run_path(str(options.calculator))["calculator"](atoms)


def relaxed(structure: Path, options: argparse.Namespace) -> tuple[Atoms, int]:
    """Returns the minimum that ASE finds in the structure's space group, and its calls."""
    atoms = ase.io.read(structure)
    atoms.set_constraint(FixSymmetry(atoms, symprec=0.01))
    atoms.calc = calculator_for(atoms, options)
    optimiser = BFGS(FrechetCellFilter(atoms), logfile=None)
    optimiser.run(fmax=options.force, steps=1000)
    return atoms, optimiser.nsteps + 1


def vibrations(atoms: Atoms, options: argparse.Namespace) -> float:
    """Returns phonopy's free energy of a cell, with zero-point energy, and with every thermal length set to 1 Å as ours is."""
    from phonopy import Phonopy
    from phonopy.structure.atoms import PhonopyAtoms

    crystal = PhonopyAtoms(symbols=atoms.get_chemical_symbols(), cell=atoms.cell.array, scaled_positions=atoms.get_scaled_positions())
    phonons = Phonopy(crystal, options.phonopy, primitive_matrix="P", symprec=1e-3)
    phonons.generate_displacements(distance=0.01)
    displaced = [Atoms(s.symbols, cell=s.cell, scaled_positions=s.scaled_positions, pbc=True) for s in phonons.supercells_with_displacements]
    calculator = calculator_for(displaced[0], options)
    phonons.forces = [calculator.get_forces(frame) for frame in displaced]
    phonons.produce_force_constants()
    phonons.symmetrize_force_constants()
    phonons.run_mesh([12, 12, 12])
    phonons.run_thermal_properties(temperatures=[options.temperature])
    thermal = kB * options.temperature
    lengths = _hplanck * J * second / np.sqrt(2 * np.pi * np.asarray(phonons.primitive.masses) * thermal)  # h/√(2π m kB T), in Å
    return float(phonons.thermal_properties.free_energy[0] - 3 * thermal * np.log(lengths).sum() / (kJ / mol))


def main() -> None:
    """Prints a row for each structure, and the median ratio of the calls."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("calculator", type=Path)
    parser.add_argument("structures", type=Path, nargs="+", help="CIF files of primitive cells")
    parser.add_argument("--force", type=float, default=0.005, help="in eV/Å, at which ASE stops")
    parser.add_argument("--phonopy", type=int, nargs=3, help="its supercell")
    parser.add_argument("--temperature", type=float, default=300, help="in K")
    parser.add_argument("--out", type=Path, default=Path("runs/relaxations"))
    options = parser.parse_args()
    print("| Structure | Our calls | ASE's | Our energy less ASE's |\n|---|---|---|---|")
    ratios = []
    for structure in options.structures:
        ours = ranked(structure, "static", options)["relaxations"][0]
        atoms, calls = relaxed(structure, options)
        theirs = atoms.get_potential_energy() / (kJ / mol) / ours["molecules"]
        ratios.append(ours["calls"] / calls)
        print(f"| {structure.stem} | {ours['calls']} | {calls} | {ours['energy'] - theirs:.3f} |", flush=True)
        if options.phonopy:
            row = ranked(structure, "harmonic", options)["phonons"][0]
            print(f"Vibrations: {row['vibration'] + row['quantum_correction']:.3f} ± {row['vibration_error']:.3f} from {row['calls']} calls", end="; ")
            print(f"phonopy has {vibrations(atoms, options) / ours['molecules']:.3f}", flush=True)
    print(f"\nWe make {statistics.median(ratios):.2f} of ASE's calls, in the median.")


if __name__ == "__main__":
    main()
