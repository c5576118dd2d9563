"""Opens exported files in other programs, and has those programs save them again.

    python3 peers/formats.py FOLDER

The folder holds NAME.{xyz,pdb,gro,cif,dcd} for each of the names `frames` (several frames of water), `water` (one of TIP4P-Ew, with
its virtual sites, at least 1 nm wide) and `mixed` (one of several species). Every program must find the cell and the atoms of
NAME.xyz in each file. What the programs write of `frames` is left in FOLDER/theirs. gmx must be beside this python.
"""
import os
import subprocess
import sys
import warnings

import ase.io
import gemmi
import MDAnalysis
import mdtraj
import numpy as np
import parmed
from ase.geometry import cellpar_to_cell
from openmm import app, unit

ROUNDING = {"xyz": 1e-4, "cif": 1e-4, "dcd": 1e-4, "pdb": 0.004, "gro": 0.012}  # Å


def in_ase(path, _):
    atoms = ase.io.read(path, 0)
    elements = None if path == "water.gro" else atoms.get_chemical_symbols()  # ASE takes GROMACS's name MW for tungsten
    return atoms.cell[:], atoms.positions, elements


def in_mdanalysis(path, topology):
    universe = MDAnalysis.Universe(topology, path) if path.endswith("dcd") else MDAnalysis.Universe(path)
    return cellpar_to_cell(universe.dimensions), universe.atoms.positions, None


def in_mdtraj(path, topology):
    loaded = mdtraj.load(path, top=topology) if path.endswith("dcd") else mdtraj.load(path)
    assert np.array_equal(loaded.time, np.arange(len(loaded))), f"{path}: a title is taken for a time"
    return 10 * loaded.unitcell_vectors[0], 10 * loaded.xyz[0], None


def in_openmm(path, _):
    if path.endswith("gro"):
        file = app.GromacsGroFile(path)
        cell, elements = file.getPeriodicBoxVectors(), None
    else:
        file = app.PDBFile(path)
        cell, elements = file.topology.getPeriodicBoxVectors(), [a.element.symbol if a.element else "X" for a in file.topology.atoms()]
    return cell.value_in_unit(unit.angstrom), file.getPositions(asNumpy=True).value_in_unit(unit.angstrom), elements


def in_gemmi(path, _):
    crystal = gemmi.make_small_structure_from_block(gemmi.cif.read(path)[0])
    assert crystal.spacegroup.number == 1
    return cellpar_to_cell(crystal.cell.parameters), [s.orth(crystal.cell).tolist() for s in crystal.sites], [s.element.name for s in crystal.sites]


def gmx(*arguments):
    done = subprocess.run([os.path.join(os.path.dirname(sys.executable), "gmx"), *arguments], capture_output=True, text=True, input="0\n")
    assert done.returncode == 0, done.stderr


def in_gromacs(path, _):
    gmx("-nobackup", "editconf", "-f", path, "-o", "gromacs.g96")
    lines = open("gromacs.g96").read().split("\n")
    first, box = lines.index("POSITION") + 1, lines.index("BOX")
    v = [10 * float(x) for x in lines[box + 1].split()] + [0] * 6
    positions = [[10 * float(x) for x in line.split()[-3:]] for line in lines[first:lines.index("END", first)]]
    return [[v[0], v[3], v[4]], [v[5], v[1], v[6]], [v[7], v[8], v[2]]], positions, None


READERS = {
    in_ase: "xyz pdb gro cif", in_mdanalysis: "pdb gro dcd", in_mdtraj: "pdb gro dcd", in_openmm: "pdb gro", in_gemmi: "cif", in_gromacs: "pdb gro",
}


def compare(name):
    want = ase.io.read(name + ".xyz", 0)
    want.set_cell(want.cell.standard_form()[0], scale_atoms=True)
    for reader, formats in READERS.items():
        for extension in formats.split():
            if (reader, name, extension) == (in_ase, "frames", "gro"):
                continue  # ASE reads only GRO files of one frame
            cell, positions, elements = reader(f"{name}.{extension}", name + ".pdb")
            what = f"{name}.{extension} {reader.__name__}"
            steps = want.cell.scaled_positions(np.vstack([np.array(cell), np.array(positions) - want.positions]))
            assert np.abs((steps - steps.round()) @ want.cell[:]).max() < ROUNDING[extension], what
            assert abs(abs(np.linalg.det(steps[:3].round())) - 1) < 1e-9, what
            assert elements in (None, want.get_chemical_symbols()), f"{what}: {elements}"


def simulate_water():
    """Sets up a simulation from each file, with the program's own TIP4P-Ew, and tolerates no warning."""
    pdb = app.PDBFile("water.pdb")
    app.ForceField("tip4pew.xml").createSystem(pdb.topology, nonbondedMethod=app.PME, nonbondedCutoff=0.4)
    with open("water.top", "w") as top:
        top.write('#include "amber99sb.ff/forcefield.itp"\n#include "amber99sb.ff/tip4pew.itp"\n')
        top.write(f"[ system ]\nice\n[ molecules ]\nSOL {pdb.topology.getNumResidues()}\n")
    with open("water.mdp", "w") as mdp:
        mdp.write("coulombtype = PME\nrcoulomb = 0.4\nrvdw = 0.4\nrlist = 0.4\nverlet-buffer-tolerance = -1\n")
    for path in "water.gro", "water.pdb":
        gmx("-nobackup", "grompp", "-f", "water.mdp", "-p", "water.top", "-c", path)


def save_theirs():
    os.mkdir("theirs")
    mdtraj.load("frames.dcd", top="frames.pdb").save("theirs/mdtraj.pdb")
    mdtraj.load("frames.pdb").save("theirs/mdtraj.gro", precision=5)
    mdtraj.load("frames.pdb").save("theirs/mdtraj.dcd")
    frames = ase.io.read("frames.xyz", ":")
    ase.io.write("theirs/ase.pdb", frames)
    ase.io.write("theirs/ase.cif", frames)
    ase.io.write("theirs/ase.xyz", ase.io.read("frames.cif", ":"), columns=["symbols", "positions"], write_info=False)
    for name, options in {"ase.res": {"format": "res"}, "POSCAR": {"sort": True}, "vasp4.vasp": {"direct": True, "vasp5": False}}.items():
        with open("theirs/" + name, "w") as joined:
            for atoms in frames:
                ase.io.write("one", atoms, **{"format": "vasp"} | options)
                joined.write(open("one").read() + "\n")
    pdb = app.PDBFile("frames.pdb")
    pdb.topology.setPeriodicBoxVectors(app.GromacsGroFile("frames.gro").getPeriodicBoxVectors())
    with open("theirs/openmm.cif", "w") as out:
        app.PDBxFile.writeHeader(pdb.topology, out)
        for frame in range(pdb.getNumFrames()):
            app.PDBxFile.writeModel(pdb.topology, pdb.getPositions(frame=frame), out, modelIndex=frame + 1)
    parmed.load_file("frames.pdb").save("theirs/parmed.cif")
    gemmi.read_structure("frames.pdb").make_mmcif_document().write_file("theirs/gemmi.cif")
    MDAnalysis.Universe("frames.pdb", "frames.dcd").atoms.write("theirs/mdanalysis.pdb", frames="all")
    gmx("trjconv", "-f", "frames.pdb", "-s", "frames.gro", "-o", "theirs/gromacs.pdb")


warnings.simplefilter("ignore")
os.chdir(sys.argv[1])
for stem in "frames", "water", "mixed":
    compare(stem)
simulate_water()
save_theirs()
