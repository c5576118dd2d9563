"""Prints the classical sublimation pressure and enthalpy of harmonic Lennard-Jones argon at 20 K, from lattice sums and phonons."""

import numpy as np

SIGMA, EPSILON, KELVIN = 0.3405, 0.996, 20.0  # nm, kJ/mol, K
KT = 0.00831446261815324 * KELVIN
PASCALS = 1e5 / 0.0602214076  # in one kJ/mol/nm³
SUM12, SUM6 = 12.13188, 14.45392  # of the fcc lattice


def main() -> None:
    energy = -EPSILON * SUM6**2 / (2 * SUM12)
    edge = np.sqrt(2) * SIGMA * (2 * SUM12 / SUM6) ** (1 / 6)
    basis = edge / 2 * (1 - np.eye(3))
    vectors = (np.indices((21, 21, 21)).reshape(3, -1).T - 10) @ basis
    r = np.linalg.norm(vectors, axis=1)
    near = (r > 0) & (r < 5 * edge)
    vectors, r = vectors[near], r[near]
    x = (SIGMA / r) ** 6
    slope, curvature = 4 * EPSILON * (6 * x - 12 * x * x) / r**2, 4 * EPSILON * (156 * x * x - 42 * x) / r**2
    springs = ((curvature - slope) / r**2)[:, None, None] * vectors[:, :, None] * vectors[:, None, :] + slope[:, None, None] * np.eye(3)
    waves = 2 * np.pi * ((np.indices((20, 20, 20)).reshape(3, -1).T + 0.5) / 20) @ np.linalg.inv(basis).T
    dynamical = ((1 - np.cos(waves @ vectors.T)) @ springs.reshape(-1, 9)).reshape(-1, 3, 3)
    log_stiffness = np.linalg.slogdet(dynamical / (2 * np.pi * KT))[1].mean()
    print(f"{PASCALS * KT * np.exp(energy / KT + log_stiffness / 2):.4e}, {-energy - KT / 2:.4f}")


main()
