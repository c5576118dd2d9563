# Written by the command rank; this folder is its run folder. Checksum fffab926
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
        - {name: "peroxide", file: "peroxide.res", molecules: 72}
    with:
      name: "${form.name}"
      structure: "${form.file}"
      molecules: "${form.molecules}"
      model: ["peroxide.top"]
      flexible: true # since the bond O1–O2 of peroxide can rotate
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

  # The calculator starts from each structure as its file has it. Every answer is kept in the folder calls, whatever you change here.
  given:
    stage: crystal
    may_fail: true
    matrix:
      form:
        - {name: "peroxide", file: "peroxide.res", molecules: 72}
    with:
      name: "${form.name}"
      structure: "${form.file}"
      model: ["peroxide.top"]
      flexible: true
      relax: false
      cutoff: 0.85 # nm; one for all, or the free energies would not compare
  calculator:
    stage: calculator
    in: {systems: given}
    with: {calculator: pbe-d3}

  # Its minimum in that space group. The tolerance is the energy that may be left to gain, in kJ/mol.
  relax:
    stage: relax
    may_fail: true
    matrix: {bar: *sampled_pressures}
    in: {system: given, calculator: calculator}
    with: {calculator: pbe-d3, pressure: "${bar}", tolerance: 0.0001, max_calls: 100, reserve: true}

  # Its force constants, from a supercell at least so wide, in nm. Those between more distant atoms are the force field's.
  displace:
    stage: displace
    may_fail: true
    in: {relaxed: relax.relaxed, calculator: calculator}
    with: {calculator: pbe-d3, width: 0.9}
  phonons:
    stage: phonons
    may_fail: true
    in: {relaxed: relax.relaxed, forces: displace}
    with: {temperatures: *temperatures}

  # Thermal expansion: the cell at each state. G is stationary in the cell, so a rough one is enough.
  # Once a crystal has melted, its hotter states are left out.
  cell:
    stage: cell
    may_fail: true
    matrix: {kelvin: *sampled_temperatures}
    in_order: kelvin
    in: {system: static.system}
    with: {temperature: "${kelvin}", pressure: "${bar}", barostat: true, timestep: 3, stride: 16, frames: 320, tolerance: 0.0021}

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
      relaxed: relax.relaxed
      phonons: phonons
    with:
      level: full
      correction: harmonic
      temperatures: *temperatures
      pressures: *pressures
      error: 0.1 # kJ/mol
      correct_cutoff: true
      quantum: false # true puts the harmonic correction for quantum nuclei into the verdict

  # Each computed crystal as a CIF in the cell of its file, and how far it has moved from that.
  structures:
    stage: structures
    may_fail: true
    in: {systems: crystal, relaxed: relax.relaxed, samples: absolute.samples}
    with:
      structures: ["peroxide.res"]

  rank:
    stage: rank
    in: {surfaces: gibbs, structures: structures}
