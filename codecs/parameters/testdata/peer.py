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
    kinds = {"HarmonicBondForce": 0, "HarmonicAngleForce": 1, "PeriodicTorsionForce": 2, "RBTorsionForce": 2}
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
