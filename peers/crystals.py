"""OpenMM's energy of a crystal of one flexible species, per molecule, as JSON: one line for each structure and force field.

Usage: python3 peers/crystals.py CUTOFF STRUCTURE,STRUCTURE,... FORCE_FIELD...

Lennard-Jones has no switch and no tail. What rounding left of the charge is spread over the atoms. Of the pairings
of a molecule's atoms with the force field's, the one of least energy is taken. A LigParGen .itp gets OPLS-AA's rules.
"""
import json
import pathlib
import sys
import tempfile
import warnings

import ase.io
import ase.neighborlist
import numpy as np
import openmm as mm
import openmm.app as app
import parmed
from openmm.app.internal.unitcell import reducePeriodicBoxVectors

warnings.simplefilter("ignore")
OPLS = '[ defaults ]\n1 3 yes 0.5 0.5\n{}\n[ system ]\ncrystal\n[ molecules ]\nUNK 1\n'


def load(path):
    if path.endswith(".itp"):
        with tempfile.NamedTemporaryFile("w", suffix=".top") as top:
            top.write(OPLS.format(pathlib.Path(path).read_text()))
            top.flush()
            field = parmed.load_file(top.name)
    else:
        field = parmed.load_file(path)
    residue = sum(atom.charge for atom in field.atoms) / len(field.atoms)
    for atom in field.atoms:
        atom.charge -= residue
    return field


def pairings(field, numbers, bonds, paired=()):
    """Yields the whole molecule, as (atom, position), for each way to go on from the atoms that are paired."""
    if len(paired) == len(field.atoms):
        yield dict(paired)
        return
    known = dict(paired)
    atom = next(a for a in field.atoms if a.idx not in known and any(b.idx in known for b in a.bond_partners))
    index, position = known[next(b.idx for b in atom.bond_partners if b.idx in known)]
    for other, way in bonds[index]:
        fits = numbers[other] == atom.atomic_number and len(bonds[other]) == len(atom.bond_partners)
        if fits and all(other != taken for taken, _ in known.values()):
            yield from pairings(field, numbers, bonds, (*paired, (atom.idx, (other, position + way))))


def context(system):
    return mm.Context(system, mm.VerletIntegrator(0.001), mm.Platform.getPlatformByName("Reference"))


def energy(of, positions):
    of.setPositions(np.array(positions) / 10)
    return of.getState(getEnergy=True).getPotentialEnergy()._value


def molecules(field, atoms):
    bonds = [[] for _ in atoms]
    for i, j, way in zip(*ase.neighborlist.neighbor_list("ijD", atoms, ase.neighborlist.natural_cutoffs(atoms, 1.2))):
        bonds[i].append((j, way))
    alone, best = context(field.createSystem()), {}
    for first in np.flatnonzero(atoms.numbers == field.atoms[0].atomic_number):
        for found in pairings(field, atoms.numbers, bonds, ((0, (first, atoms.positions[first])),)):
            if len(bonds[first]) == len(field.atoms[0].bond_partners):
                positions = [found[i][1].tolist() for i in range(len(found))]
                members, trial = frozenset(index for index, _ in found.values()), (energy(alone, positions), positions)
                best[members] = min(best.get(members, trial), trial)
    return np.concatenate([positions for _, positions in best.values()])


def crystal_energy(field, atoms, cutoff):
    unit, cell = molecules(field, atoms), atoms.cell.array
    # In a skewed box of barely two cutoffs OpenMM's energy was seen to differ from that in any larger one.
    repeat = np.ceil(26 * cutoff * np.linalg.norm(np.linalg.inv(cell), axis=0)).astype(int)
    positions = np.concatenate([unit + np.array(shift) @ cell for shift in np.ndindex(*repeat)])
    count = len(positions) // len(field.atoms)
    whole = field * count
    whole.box_vectors = reducePeriodicBoxVectors([mm.Vec3(*edge) for edge in cell * repeat[:, None] / 10] * mm.unit.nanometer)
    system = whole.createSystem(nonbondedMethod=app.PME, nonbondedCutoff=cutoff * mm.unit.nanometer, ewaldErrorTolerance=2e-6)
    for force in system.getForces():
        if isinstance(force, mm.NonbondedForce):
            force.setUseDispersionCorrection(False)
        elif isinstance(force, mm.CustomNonbondedForce):
            force.setUseLongRangeCorrection(False)
    return energy(context(system), positions) / count


for model in sys.argv[3:]:
    for structure in sys.argv[2].split(","):
        value = crystal_energy(load(model), ase.io.read(structure, 0), float(sys.argv[1]))
        print(json.dumps(dict(structure=structure, model=model, energy=value)), flush=True)
