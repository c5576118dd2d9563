"""GFN1-xTB through DFTB+, as an example of a calculator's file: `--calculator xtb_calculator.py`.

It needs ase, and dftb+ (conda-forge's dftbplus) on the PATH. The method's parameters come with that program.
"""

import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import ase.io
import numpy as np
from ase import Atoms
from ase.calculators.calculator import Calculator
from ase.units import Bohr, Hartree

SPAN = 10.0  # Å: the k-points stand for a supercell this wide
INPUT = """Geometry = GenFormat {{
  <<< "in.gen"
}}
Hamiltonian = xTB {{
  Method = "GFN1-xTB"
  SCCTolerance = 1e-7
  KPointsAndWeights = SupercellFolding {{
    {} 0 0
    0 {} 0
    0 0 {}
    {} {} {}
  }}
}}
Options {{
  WriteResultsTag = Yes
}}
Analysis {{
  PrintForces = Yes
}}
"""


class XTB(Calculator):
    """Runs dftb+ once for each call. The k-points are those of the first cell, so that the energy stays smooth as the cell changes."""

    implemented_properties = ("energy", "forces", "stress")

    def __init__(self, first: Atoms) -> None:
        super().__init__()
        mesh = np.ceil(SPAN * np.linalg.norm(first.cell.reciprocal(), axis=1)).astype(int)
        self.input = INPUT.format(*mesh, *(0.5 * (1 - mesh % 2)))

    def calculate(self, atoms: Atoms, properties: list[str], system_changes: list[str]) -> None:
        """Sets the results."""
        super().calculate(atoms, properties, system_changes)
        with TemporaryDirectory() as name:
            folder = Path(name)
            ase.io.write(folder / "in.gen", atoms)
            (folder / "dftb_in.hsd").write_text(self.input)
            subprocess.run("ulimit -s unlimited; exec dftb+", shell=True, cwd=folder, check=True)
            found: dict[str, list[float]] = {}
            for line in (folder / "results.tag").read_text().splitlines():
                if ":" in line:
                    values = found.setdefault(line.split(":")[0].strip(), [])
                else:
                    values += map(float, line.split())
        self.results = {
            "energy": found["mermin_energy"][0] * Hartree,
            "forces": np.reshape(found["forces"], (-1, 3)) * Hartree / Bohr,
            "stress": -np.array(found["stress"])[[0, 4, 8, 5, 2, 1]] * Hartree / Bohr**3,
        }


def calculator(atoms: Atoms) -> Calculator:
    """Returns the calculator for a structure, and for its displaced and strained copies."""
    return XTB(atoms)
