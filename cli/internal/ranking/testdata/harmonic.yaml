# Written by the command rank; this folder is its run folder. Checksum 1c683476
# Which crystal is stable? Edit what you like, and give this file to the commands plan or run: only what changes is computed again.
version: 1
name: rank
seed: 1

define:
  # The results are given at these temperatures (K) and pressures (bar), by interpolation between the sampled ones.
  temperatures: &temperatures [150]
  pressures: &pressures [1]
  sampled_temperatures: &sampled_temperatures [150] # each must be among those above
  sampled_pressures: &sampled_pressures [1]

nodes:
  # Each crystal in the roundest supercell of about so many molecules that keeps its symmetry.
  crystal:
    stage: crystal
    may_fail: true
    matrix:
      form:
        - {name: "I", file: "I.cif", molecules: 32}
        - {name: "II", file: "II.cif", molecules: 32}
    with:
      name: "${form.name}"
      structure: "${form.file}"
      molecules: "${form.molecules}"
      model: ["benzene.yaml"]
      flexible: false # since no bond can rotate, and the crystals share one conformer
      cutoff: 0.9 # nm; one for all, or the free energies would not compare

  # The cell and the molecules relaxed at 0 K, under each pressure. Changing this node starts the sampling again.
  static:
    stage: harmonic
    may_fail: true
    matrix: {bar: *sampled_pressures}
    in: {system: crystal}
    with: {pressure: "${bar}", temperatures: []}

  # Its lattice energy, its harmonic free energy, and the corrections for its size and for quantum nuclei.
  harmonic:
    stage: harmonic
    may_fail: true
    in: {system: static.system}
    with: {pressure: "${bar}", temperatures: *temperatures, size_error: 0.013}

  # G of the infinite crystal at this level.
  gibbs:
    stage: gibbs
    in:
      systems: crystal
      harmonic: harmonic.harmonic
    with:
      level: harmonic
      temperatures: *temperatures
      pressures: *pressures
      error: 0.1 # kJ/mol
      correct_cutoff: true
      quantum: false # true puts the harmonic correction for quantum nuclei into the verdict

  # Each computed crystal as a CIF in the cell of its file, and how far it has moved from that.
  structures:
    stage: structures
    may_fail: true
    in: {systems: crystal, static: harmonic.harmonic}
    with:
      structures: ["I.cif", "II.cif"]

  # The isolated molecule with all its conformers, for the sublimation. This error is the relative one of the pressure.
  vapour:
    stage: vapour
    may_fail: true
    in: {systems: crystal}
    with: {temperatures: *temperatures, error: 0.1}

  rank:
    stage: rank
    in: {surfaces: gibbs, structures: structures, vapour: vapour}
