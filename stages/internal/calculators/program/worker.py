"""Serves the ASE calculator of a user's file: worker.py FILE SCRATCH.

Each request on standard input is a line. `calculate` is followed by two frames of extended XYZ: the structure to give to
`calculator(atoms)`, and the one to calculate. Each answer begins with a line: `rigidflow:ok`, with the identity after it or a frame
below it; or `rigidflow:error` or `rigidflow:unusable` with a reason, after which the worker ends. A retry can mend only the former.
"""

from __future__ import annotations

import functools
import importlib.util
import io
import os
import sys
import traceback
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, NoReturn, TextIO

if TYPE_CHECKING:
    from ase import Atoms
    from ase.calculators.calculator import Calculator


class UnusableError(Exception):
    """The file cannot serve as a calculator."""


def take_streams() -> tuple[TextIO, TextIO]:
    """Returns standard input and output, and leaves the calculator none: what it prints, even from C, goes to standard error."""
    requests, answers = os.fdopen(os.dup(0), encoding="utf-8"), os.fdopen(os.dup(1), "w", encoding="utf-8", errors="replace")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return requests, answers


def load(path: Path) -> ModuleType:
    """Imports the user's file, which may import others beside it."""
    if importlib.util.find_spec("ase") is None:
        raise UnusableError("this Python has no ASE; install ase, or name another Python in RIGIDFLOW_PYTHON")
    sys.path.append(str(path.resolve().parent))
    sys.argv = [str(path)]
    spec = importlib.util.spec_from_file_location("rigidflow_calculator", path.resolve())
    if spec is None or spec.loader is None:
        raise UnusableError("it is not a Python file")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        raise UnusableError(f"importing it raised {describe(error)}") from error
    if not callable(getattr(module, "calculator", None)):
        raise UnusableError("it defines no function calculator(atoms)")
    return module


def describe(error: BaseException) -> str:
    """Returns an exception's kind and the start of its text."""
    return f"{type(error).__name__}: {error}"[:300].removesuffix(": ")


def read_frame(requests: TextIO) -> str:
    """Returns the text of the next frame."""
    count = requests.readline()
    return count + "".join(requests.readline() for _ in range(int(count) + 1))


def parse(frame: str) -> Atoms:
    """Returns the atoms of a frame."""
    from ase.io.extxyz import read_xyz  # noqa: PLC0415 (a missing ASE is reported by load)

    atoms: Atoms = next(read_xyz(io.StringIO(frame)))
    return atoms


def make_calculator(module: ModuleType, scratch: str, reference: str) -> Calculator:
    """Returns the user's calculator for a structure. If it writes files, it does so in this worker's own folder."""
    calculator: Calculator = module.calculator(parse(reference))
    if not hasattr(calculator, "get_forces"):
        raise UnusableError(f"calculator(atoms) returned a {type(calculator).__name__}, which is no ASE calculator")
    directory = getattr(calculator, "directory", None)
    if directory is not None and str(directory) == ".":
        calculator.directory = type(directory)(scratch)
    return calculator


def numbers(values: Iterable[float]) -> str:
    """Writes numbers with all their digits."""
    return " ".join(repr(float(value)) for value in values)


def calculate(calculator: Calculator, atoms: Atoms) -> str:
    """Returns the frame of the answer. The stress is asked for first, so that a calculator which computes only what is asked runs once."""
    from ase.calculators.calculator import PropertyNotImplementedError, PropertyNotPresent  # noqa: PLC0415

    atoms.calc = calculator
    try:
        stress = f' stress="{numbers(atoms.get_stress(voigt=False).ravel())}"'
    except (PropertyNotImplementedError, PropertyNotPresent, NotImplementedError):
        stress = ""
    forces, energy = atoms.get_forces(), atoms.get_potential_energy()
    energy = getattr(calculator, "results", {}).get("free_energy", energy)  # the forces are its slopes
    if len(forces) != len(atoms):
        raise UnusableError(f"it gave {len(forces)} forces for {len(atoms)} atoms")
    comment = f'Lattice="{numbers(atoms.cell.ravel())}" Properties=species:S:1:pos:R:3:forces:R:3 energy={float(energy)!r}{stress}'
    rows = (f"{atom.symbol} {numbers(atom.position)} {numbers(forces[atom.index])}" for atom in atoms)
    return "\n".join([str(len(atoms)), comment, *rows])


def serve(requests: TextIO, answers: TextIO, path: Path, scratch: str) -> None:
    """Answers until the requests end."""
    module = load(path)
    calculator_for = functools.lru_cache(maxsize=2)(functools.partial(make_calculator, module, scratch))
    while request := requests.readline().strip():
        if request == "identity":
            identity = str(module.identity()) if callable(getattr(module, "identity", None)) else ""
            print("rigidflow:ok", *identity.split(), file=answers, flush=True)
        else:
            reference, structure = read_frame(requests), read_frame(requests)
            print("rigidflow:ok", calculate(calculator_for(reference), parse(structure)), sep="\n", file=answers, flush=True)


def fail(answers: TextIO, kind: str, reason: str, cause: BaseException | None) -> NoReturn:
    """Logs the cause, gives the reason, and ends without waiting for the calculator's threads."""
    if cause is not None:
        traceback.print_exception(type(cause), cause, cause.__traceback__)
    sys.stderr.flush()
    print(f"rigidflow:{kind}", *reason.split(), file=answers, flush=True)
    os._exit(1)


def main() -> None:
    """Serves the file that the arguments name."""
    requests, answers = take_streams()
    try:
        serve(requests, answers, Path(sys.argv[1]), sys.argv[2])
    except UnusableError as error:
        fail(answers, "unusable", str(error), error.__cause__)
    except (Exception, SystemExit) as error:  # noqa: BLE001 (whatever the user's code raises is reported)
        fail(answers, "error", f"it raised {describe(error)}", error)


if __name__ == "__main__":
    main()
