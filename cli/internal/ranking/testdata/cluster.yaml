# Written by the command rank; this folder is its run folder. Checksum b3cd81f7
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
  files: &files
    - "c00.cif"
    - "c01.cif"
    - "c02.cif"
    - "c03.cif"
    - "c04.cif"
    - "c05.cif"
    - "c06.cif"
    - "c07.cif"
    - "c08.cif"
    - "c09.cif"
    - "c10.cif"
    - "c11.cif"
    - "c12.cif"

nodes:
  # Every candidate is relaxed at 0 K, and gets a harmonic free energy. One that fails gets a row with the reason.
  screen:
    stage: screen
    matrix: {part: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16]}
    with:
      structures: *files
      model: ["benzene.yaml"]
      flexible: false # since no bond can rotate, and the crystals share one conformer
      cutoff: 0.9 # nm; one for all, or the free energies would not compare
      pressures: *sampled_pressures
      part: "${part}"
      parts: 16

  # Duplicates are dropped. Those within the window (kJ/mol) of the best go on, in their order.
  shortlist:
    stage: shortlist
    in: {screened: screen}
    with: {temperatures: *sampled_temperatures, window: 5, most: 10}
  candidate:
    stage: candidate
    may_fail: true
    matrix: {place: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]}
    in: {shortlist: shortlist}
    with: {place: "${place}", molecules: 32}

  # The cell and the molecules relaxed at 0 K, under each pressure. Changing this node starts the sampling again.
  static:
    stage: harmonic
    may_fail: true
    matrix: {bar: *sampled_pressures}
    in: {system: candidate}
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
      systems: candidate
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
    in: {systems: candidate, samples: absolute.samples}
    with:
      structures: *files

  # The isolated molecule with all its conformers, for the sublimation. This error is the relative one of the pressure.
  vapour:
    stage: vapour
    may_fail: true
    in: {systems: candidate}
    with: {temperatures: *temperatures, error: 0.1}

  rank:
    stage: rank
    in: {surfaces: gibbs, structures: structures, vapour: vapour}
