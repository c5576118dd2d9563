"""OpenMM's side of the tests.

peer.py make FOLDER PRMTOP  writes variants of a topology, and water models
peer.py energy              reads [{file, positions}] and writes each one's energy by term, and its positions with virtual sites placed
"""

import json
import sys

import openmm as mm
import parmed
from openmm import app, unit


def save(system, path):
    with open(path, "w") as out:
        out.write(mm.XmlSerializer.serialize(system))


# Lennard-Jones as LigParGen's recipe, ParmEd, OpenMM's reader of GROMACS files and its tables of pairs spell it.
CUSTOM: dict[str, tuple[str, list[str]]] = {
    "recipe": ("4*epsilon*((sigma/r)^12-(sigma/r)^6); sigma=sqrt(sigma1*sigma2); epsilon=sqrt(epsilon1*epsilon2)", ["sigma", "epsilon"]),
    "parmed": ("e1*e2*(sigr6^2-sigr6); sigr6=sigr2*sigr2*sigr2; sigr2=(sigc/r)^2; sigc=s1*s2", ["e", "s"]),
    "gromacs": ("scale*(A1*A2/r^12-C1*C2/r^6)", ["C", "A"]),
    "table": ("(a/r6)^2-b/r6; r6=r^6; a=acoef(type1, type2); b=bcoef(type1, type2);", ["type"]),
}
# A harmonic improper, as OpenMM's readers of CHARMM's and GROMACS's files spell it.
IMPROPERS: list[str] = [
    "k*min(dtheta, 2*pi-dtheta)^2; dtheta = abs(theta-theta0); pi = 3.1415926535",
    "0.5*k*(thetap-theta0)^2; thetap = step(-(theta-theta0+pi))*2*pi+theta+step(theta-theta0-pi)*(-2*pi); pi = 3.14159265358979",
]


def with_custom_forces(prmtop: str, expression: str, parameters: list[str]) -> mm.System:
    system = app.AmberPrmtopFile(prmtop).createSystem()
    pairs = next(f for f in system.getForces() if isinstance(f, mm.NonbondedForce))
    custom = mm.CustomNonbondedForce(expression)
    custom.addGlobalParameter("scale", 0.9)
    for name in parameters:
        custom.addPerParticleParameter(name)
    if parameters == ["type"]:
        custom.addTabulatedFunction("acoef", mm.Discrete2DFunction(3, 3, [1e-3, 2e-4, 5e-4, 2e-4, 1e-4, 0, 5e-4, 0, 3e-4]))
        custom.addTabulatedFunction("bcoef", mm.Discrete2DFunction(3, 3, [2e-3, 0, 1e-3, 0, 0, 0, 1e-3, 0, 4e-4]))
    for i in range(system.getNumParticles()):
        charge, sigma, epsilon = (value._value for value in pairs.getParticleParameters(i))
        pairs.setParticleParameters(i, charge, 1, 0)
        root = 2 * epsilon**0.5
        values = {"sigma": sigma, "epsilon": epsilon, "e": root, "s": sigma**0.5, "C": root * sigma**3, "A": root * sigma**6, "type": i % 3}
        custom.addParticle([values[name] for name in parameters])
    scaled = mm.CustomBondForce("-C/r^6 + A/r^12 + 138.935456*qq/r")
    for name in ("C", "A", "qq"):
        scaled.addPerBondParameter(name)
    for k in range(pairs.getNumExceptions()):
        i, j, product, sigma, epsilon = pairs.getExceptionParameters(k)
        custom.addExclusion(i, j)
        if k % 2:
            scaled.addBond(i, j, [4 * epsilon._value * sigma._value**6, 4 * epsilon._value * sigma._value**12, product._value])
            pairs.setExceptionParameters(k, i, j, 0, 1, 0)
    system.addForce(custom)
    system.addForce(scaled)
    for energy in IMPROPERS:
        improper = mm.CustomTorsionForce(energy)
        improper.addPerTorsionParameter("k")
        improper.addPerTorsionParameter("theta0")
        improper.addTorsion(2, 0, 1, 3, [3.0, 0.6])
        improper.addTorsion(2, 0, 1, 3, [2.0, -3.0])
        system.addForce(improper)
    return system


def make(folder, prmtop):
    fixed = parmed.load_file(prmtop)
    parmed.tools.changeLJPair(fixed, "@%o", "@%ho", 2.1, 0.3).execute()
    parmed.tools.addLJType(fixed, "@1", radius=2.0, epsilon=0.2).execute()
    parmed.tools.HMassRepartition(fixed).execute()
    fixed.delete_flag("ATOMIC_NUMBER")
    parmed.amber.AmberFormat.write_parm(fixed, folder + "/edited.prmtop")

    save(app.AmberPrmtopFile(prmtop).createSystem(constraints=app.HBonds, hydrogenMass=4 * unit.amu), folder + "/constrained.xml")

    system = app.AmberPrmtopFile(prmtop).createSystem()
    torsions = mm.RBTorsionForce()
    torsions.addTorsion(2, 0, 1, 3, 1.0, -2.0, 0.5, 1.5, -0.7, 0.3)
    system.addForce(torsions)
    system.addForce(mm.MonteCarloBarostat(1, 300))
    pairs = next(f for f in system.getForces() if isinstance(f, mm.NonbondedForce))
    pairs.setNonbondedMethod(mm.NonbondedForce.CutoffPeriodic)
    local = mm.LocalCoordinatesSite([0, 1, 2], [0.5, 0.3, 0.2], [-1, 0.6, 0.4], [0, -1, 1], mm.Vec3(0.3, 0.4, 0.5))
    for site in (mm.TwoParticleAverageSite(0, 1, 0.4, 0.6), local):
        system.setVirtualSite(system.addParticle(0), site)
        pairs.addParticle(0.02, 0, 0)
    save(system, folder + "/sites.xml")

    for name, (expression, parameters) in CUSTOM.items():
        save(with_custom_forces(prmtop, expression, parameters), f"{folder}/{name}.xml")

    for model in ("tip4pew", "tip5p"):
        water = app.Topology()
        residue = water.addResidue("HOH", water.addChain())
        o, *hydrogens = (water.addAtom(name, app.Element.getBySymbol(name[0]), residue) for name in ("O", "H1", "H2"))
        for h in hydrogens:
            water.addBond(o, h)
        field = app.ForceField(model + ".xml")
        modeller = app.Modeller(water, [mm.Vec3(0, 0, 0), mm.Vec3(0.1, 0, 0), mm.Vec3(0, 0.1, 0)] * unit.nanometer)
        modeller.addExtraParticles(field)
        save(field.createSystem(modeller.topology, rigidWater=True), f"{folder}/{model}.xml")


def energy(case):
    if case["file"].endswith(".xml"):
        with open(case["file"]) as source:
            system = mm.XmlSerializer.deserialize(source.read())
    else:
        system = app.AmberPrmtopFile(case["file"]).createSystem(rigidWater=False)
    kinds = {"HarmonicBondForce": 0, "HarmonicAngleForce": 1, "PeriodicTorsionForce": 2, "RBTorsionForce": 2, "CustomTorsionForce": 2}
    for k, force in reversed(list(enumerate(system.getForces()))):
        force.setForceGroup(kinds.get(type(force).__name__, 3))
        if isinstance(force, mm.NonbondedForce):
            force.setNonbondedMethod(mm.NonbondedForce.NoCutoff)
        if isinstance(force, mm.MonteCarloBarostat):
            system.removeForce(k)
    context = mm.Context(system, mm.VerletIntegrator(0.001), mm.Platform.getPlatformByName("Reference"))
    context.setPositions(case["positions"])
    context.computeVirtualSites()
    terms = [context.getState(getEnergy=True, groups={k}).getPotentialEnergy()._value for k in range(4)]
    return {"terms": terms, "positions": context.getState(getPositions=True).getPositions(asNumpy=True)._value.tolist()}


if sys.argv[1] == "make":
    make(*sys.argv[2:])
else:
    json.dump([energy(case) for case in json.load(sys.stdin)], sys.stdout)
