# Written by the command rank; this folder is its run folder. Checksum 264fb389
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
        - {name: "ice-XI", title: "ice-XI", file: ice-XI, molecules: 96, arrangement: null}
        - {name: ice-Ih-1, title: ice-Ih, file: ice-Ih, molecules: 96, arrangement: 1}
        - {name: ice-Ih-2, title: ice-Ih, file: ice-Ih, molecules: 96, arrangement: 2}
        - {name: ice-Ih-3, title: ice-Ih, file: ice-Ih, molecules: 96, arrangement: 3}
        - {name: ice-Ih-4, title: ice-Ih, file: ice-Ih, molecules: 96, arrangement: 4}
    with:
      name: "${form.title}"
      structure: "${form.file}"
      molecules: "${form.molecules}"
      arrangement: "${form.arrangement}"
      model: [tip4p-2005]
      flexible: false # since no bond can rotate, and the crystals share one conformer
      cutoff: 0.85 # nm; one for all, or the free energies would not compare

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
    with: {temperature: "${kelvin}", pressure: "${bar}", barostat: true, timestep: 4, stride: 12, frames: 320, tolerance: 0.0021}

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

  # Each computed crystal as a CIF in the cell of its file, and how far it has moved from that.
  structures:
    stage: structures
    may_fail: true
    in: {systems: crystal, samples: absolute.samples}
    with:
      structures: [ice-XI, ice-Ih]

  # The isolated molecule with all its conformers, for the sublimation. This error is the relative one of the pressure.
  vapour:
    stage: vapour
    may_fail: true
    in: {systems: crystal}
    with: {temperatures: *temperatures, error: 0.1}

  rank:
    stage: rank
    in: {surfaces: gibbs, structures: structures, vapour: vapour}
