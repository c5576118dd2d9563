"""A force field behind the calculator interface: `--calculator openmm_calculator.py`.

HIDDEN_FORCE_FIELD names a .prmtop or .top of one molecule. The right answer is then what rank gives with that model and --cutoff 1.1.
Any cell will do, since it is tiled to fit the cutoff. Needs openmm, parmed, ase and networkx.
"""

import functools
import os
from collections.abc import Iterable

import networkx as nx
import numpy as np
import openmm as mm
import parmed
from ase import Atoms
from ase.calculators.calculator import Calculator
from ase.geometry import find_mic, minkowski_reduce
from ase.neighborlist import natural_cutoffs, neighbor_list
from ase.stress import full_3x3_to_voigt_6_stress
from openmm import app, unit

CUTOFF, EV, STRAIN = 11.0, 96.48533212, 1e-3  # Å, kJ/mol
MOLECULE = parmed.load_file(os.environ["HIDDEN_FORCE_FIELD"], **({"parametrize": True} if os.environ["HIDDEN_FORCE_FIELD"].endswith(".top") else {}))
if len(MOLECULE.residues) > 1:
    MOLECULE = MOLECULE.split()[0][0]


def graph(numbers: Iterable[int], bonds: Iterable[tuple[int, int]]) -> nx.Graph:
    """Returns the bond graph, with each atom's number as z."""
    g = nx.Graph()
    g.add_nodes_from((i, {"z": int(z)}) for i, z in enumerate(numbers))
    g.add_edges_from(bonds)
    return g


PATTERN = graph([a.atomic_number for a in MOLECULE.atoms], [(b.atom1.idx, b.atom2.idx) for b in MOLECULE.bonds])
TREE = list(nx.bfs_edges(PATTERN, 0))


def molecules(atoms: Atoms) -> np.ndarray:
    """Returns each molecule's atoms, in the force field's order."""
    bonds = graph(atoms.numbers, zip(*neighbor_list("ij", atoms, natural_cutoffs(atoms, mult=1.2)), strict=True))
    found = [nx.vf2pp_isomorphism(PATTERN, bonds.subgraph(part), "z") for part in nx.connected_components(bonds)]
    if None in found:
        raise ValueError("a molecule is not the force field's")
    return np.array([[one[i] for i in range(len(PATTERN))] for one in found])


@functools.lru_cache(8)
def context(count: int, grid: tuple[int, ...] | None) -> mm.Context:
    """Returns that of so many molecules. Without a grid they are not periodic."""
    whole = MOLECULE.copy(parmed.Structure) * count
    whole.box = [1e3, 1e3, 1e3, 90, 90, 90]
    cut = {"nonbondedMethod": app.PME, "nonbondedCutoff": CUTOFF * unit.angstrom, "switchDistance": 0.9 * CUTOFF * unit.angstrom} if grid else {}
    system = whole.createSystem(rigidWater=False, removeCMMotion=False, **cut)
    for force in system.getForces():
        if grid and isinstance(force, mm.NonbondedForce):
            force.setPMEParameters(33 / CUTOFF, *grid)
    return mm.Context(system, mm.VerletIntegrator(1e-3), mm.Platform.getPlatformByName("CPU" if grid else "Reference"))


def evaluate(engine: mm.Context, positions: np.ndarray, box: np.ndarray | None) -> tuple[float, np.ndarray]:
    """Returns the energy and the forces, in ASE's units. OpenMM wants a reduced, triangular box."""
    turn = np.eye(3)
    if box is not None:
        lower = np.linalg.cholesky(box @ box.T)
        turn = np.linalg.solve(box, lower)
        for i, j in (2, 1), (2, 0), (1, 0):
            lower[i] -= lower[j] * round(lower[i, j] / lower[j, j])
        engine.setPeriodicBoxVectors(*lower / 10)
    engine.setPositions(positions @ turn / 10)
    state = engine.getState(getEnergy=True, getForces=True)
    return state.getPotentialEnergy()._value / EV, state.getForces(asNumpy=True)._value @ turn.T / EV / 10


class Hidden(Calculator):
    """The force field. Its stress is by finite differences."""

    implemented_properties = ("energy", "free_energy", "forces", "stress")
    order: np.ndarray | None = None

    def whole(self) -> np.ndarray | None:
        """Returns the positions with every molecule in one piece, or None if the atoms are no longer in the known order."""
        atoms = self.atoms
        if self.order is None or self.order.size != len(atoms):
            return None
        x = atoms.positions[self.order]
        for i, j in TREE:
            bonds, lengths = find_mic(x[:, j] - x[:, i], atoms.cell, atoms.pbc)
            if lengths.max() > 2.3:
                return None
            x[:, j] = x[:, i] + bonds
        return x.reshape(-1, 3) + 0.123  # off the cell's faces, where OpenMM's forces jump

    def calculate(self, atoms: Atoms | None = None, properties: list[str] | None = None, system_changes: list[str] | None = None) -> None:
        """Sets all the results."""
        super().calculate(atoms)
        if (x := self.whole()) is None:
            self.order = molecules(self.atoms)
            x = self.whole()
        if x is None or self.order is None:
            raise ValueError("a bond is broken")
        box, grid, shifts = None, None, np.zeros((1, 3))
        if self.atoms.pbc.all():
            cell = np.array(minkowski_reduce(self.atoms.cell.array)[0])
            repeat = np.ceil(2.02 * CUTOFF * np.linalg.norm(np.linalg.inv(cell), axis=0)).astype(int)
            shifts, box = np.array(list(np.ndindex(*repeat))) @ cell, cell * repeat[:, None]
            grid = tuple(int(n) for n in 8 * np.ceil(np.linalg.norm(box, axis=1) / 5))
        engine, x = context(len(self.order) * len(shifts), grid), (shifts[:, None] + x).reshape(-1, 3)
        energy, tiled = evaluate(engine, x, box)
        forces = np.empty((len(self.atoms), 3))
        forces[self.order.ravel()] = tiled.reshape(len(shifts), -1, 3).mean(0)
        self.results = {"energy": energy / len(shifts), "free_energy": energy / len(shifts), "forces": forces}
        if box is not None:
            slope = np.zeros((3, 3))
            for i, j in zip(*np.triu_indices(3), strict=True):
                strain = np.zeros((3, 3))
                strain[i, j] = strain[j, i] = STRAIN if i == j else STRAIN / 2
                up, down = (evaluate(engine, x + x @ s, box + box @ s)[0] for s in (strain, -strain))
                slope[i, j] = slope[j, i] = (up - down) / (2 * STRAIN)
            self.results["stress"] = full_3x3_to_voigt_6_stress(slope / abs(np.linalg.det(box)))


def calculator(atoms: Atoms) -> Calculator:
    """Is what rigidflow calls."""
    return Hidden()
