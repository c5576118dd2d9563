# Written by the command rank; this folder is its run folder. Checksum 9aeafbfe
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

  # Thermal expansion: the cell at each state. G is stationary in the cell, so a rough one is enough.
  # Once a crystal has melted, its hotter states are left out.
  cell:
    stage: cell
    may_fail: true
    matrix: {kelvin: *sampled_temperatures}
    in_order: kelvin
    in: {system: static.system}
    with: {temperature: "${kelvin}", pressure: "${bar}", barostat: true, timestep: 8, stride: 10, frames: 320, tolerance: 0.0021}

  # The free energy in that cell. This error is in kB T; a smaller one goes on from what exists.
  absolute:
    stage: absolute
    may_fail: true
    in_order: kelvin
    in: {system: cell}
    with: {temperature: "${kelvin}", error: 0.04, start: quick}

  # What the size of the supercell and the cutoff leave out at each state, and whether it is still the static crystal.
  corrections:
    stage: corrections
    may_fail: true
    in: {samples: absolute.samples, static: static.system}

  # G between the states, by the exact slopes, for the infinite crystal. Each inner state is also left out once, as a check.
  gibbs:
    stage: gibbs
    in:
      systems: crystal
      harmonic: harmonic.harmonic
      sampled: absolute
      corrections: corrections
    with:
      level: full
      temperatures: *temperatures
      pressures: *pressures
      error: 0.1 # kJ/mol
      correct_cutoff: true
      quantum: false # true puts the harmonic correction for quantum nuclei into the verdict
      left_out:
        "ammonia": "ammonia.cif:31: C atoms are missing: the cell holds H12N4, but the model opls-benzene needs C6H6 in each molecule (atoms C1, C2, C3, C4, C5, C6, H1, H2, H3, H4, H5, H6); by covalent radii the cell holds 4 × H3N"

  # Each computed crystal as a CIF in the cell of its file, and how far it has moved from that.
  structures:
    stage: structures
    may_fail: true
    in: {systems: crystal, samples: absolute.samples}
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
