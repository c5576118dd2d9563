"""Prints the X-ray peaks of a CIF, from gemmi's structure factors, as physics/packing/testdata/powder.txt has them."""

import math
import sys

import gemmi

WAVELENGTH = 1.54056  # Å
WIDEST = 50.0  # 2θ


def peaks(path: str) -> dict[float, float]:
    crystal = gemmi.read_small_structure(path)
    crystal.change_occupancies_to_crystallographic()
    for site in crystal.sites:
        site.u_iso = 0
        site.aniso = gemmi.SMat33d(0, 0, 0, 0, 0, 0)
    calculator = gemmi.StructureFactorCalculatorX(crystal.cell)
    finest = WAVELENGTH / 2 / math.sin(math.radians(WIDEST / 2))
    found: dict[float, float] = {}
    for indices in gemmi.make_miller_array(crystal.cell, gemmi.SpaceGroup("P 1"), finest).tolist():
        theta = math.asin(WAVELENGTH / 2 / crystal.cell.calculate_d(indices))
        lorentz = (1 + math.cos(2 * theta) ** 2) / (math.sin(theta) ** 2 * math.cos(theta))
        angle = round(math.degrees(2 * theta), 4)
        found[angle] = found.get(angle, 0) + lorentz * abs(calculator.calculate_sf_from_small_structure(crystal, indices)) ** 2
    return found


if __name__ == "__main__":
    pattern = peaks(sys.argv[1])
    for two_theta, intensity in sorted(pattern.items()):
        if (share := 100 * intensity / max(pattern.values())) > 0.05:
            print(f"{two_theta:.4f} {share:.3f}")
