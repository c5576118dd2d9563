# Written by the command rank; this folder is its run folder. Checksum a5469520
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

  # The calculator starts from each structure as its file has it. Every answer is kept in the folder calls, whatever you change here.
  given:
    stage: crystal
    may_fail: true
    matrix:
      form:
        - {name: "I", file: "I.cif", molecules: 32}
        - {name: "II", file: "II.cif", molecules: 32}
    with:
      name: "${form.name}"
      structure: "${form.file}"
      model: ["benzene.yaml"]
      flexible: false
      relax: false
      cutoff: 0.9 # nm; one for all, or the free energies would not compare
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
    with: {calculator: pbe-d3, pressure: "${bar}", tolerance: 0.05, max_calls: 144, reserve: false}

  # One potential for all forms, in rounds, until it would add no more than this error (kJ/mol) to a form's G.
  learn:
    stage: learn
    in: {paths: relax.path, calculator: calculator}
    with: {calculator: pbe-d3, temperatures: *sampled_temperatures, error: 0.31, unseen_frames: 90, max_calls: 160, atoms: 120}

  # From here on that potential is the model. Each crystal in the roundest supercell of about so many molecules.
  crystal:
    stage: use_potential
    may_fail: true
    in: {system: given, potential: learn.potential}
    with: {molecules: "${form.molecules}"}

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
    with: {pressure: "${bar}", temperatures: *temperatures, size_error: 0.032}

  # Thermal expansion: the cell at each state. G is stationary in the cell, so a rough one is enough.
  # Once a crystal has melted, its hotter states are left out.
  cell:
    stage: cell
    may_fail: true
    matrix: {kelvin: *sampled_temperatures}
    in_order: kelvin
    in: {system: static.system}
    with: {temperature: "${kelvin}", pressure: "${bar}", barostat: true, timestep: 3, stride: 16, frames: 320, tolerance: 0.003}

  # The free energy in that cell. This error is in kB T; a smaller one goes on from what exists.
  absolute:
    stage: absolute
    may_fail: true
    in_order: kelvin
    in: {system: cell}
    with: {temperature: "${kelvin}", error: 0.096, start: quick}

  # What the size of the supercell and the cutoff leave out at each state, and whether it is still the static crystal.
  corrections:
    stage: corrections
    may_fail: true
    in: {samples: absolute.samples, static: static.system}

  # What takes the potential to the calculator at each state, from frames that the fit has not seen.
  unseen:
    stage: unseen
    may_fail: true
    in: {samples: absolute.samples, crystal: crystal, potential: learn.potential, calculator: calculator}
    with: {calculator: pbe-d3, error: 0.31, max_calls: 250, states: 1}

  # G between the states, by the exact slopes, for the infinite crystal. Each inner state is also left out once, as a check.
  gibbs:
    stage: gibbs
    in:
      systems: crystal
      harmonic: harmonic.harmonic
      sampled: absolute
      corrections: corrections
      unseen: unseen
    with:
      level: full
      correction: learned
      temperatures: *temperatures
      pressures: *pressures
      error: 0.5 # kJ/mol
      correct_cutoff: false
      quantum: false # true puts the harmonic correction for quantum nuclei into the verdict

  # Each computed crystal as a CIF in the cell of its file, and how far it has moved from that.
  structures:
    stage: structures
    may_fail: true
    in: {systems: crystal, samples: absolute.samples}
    with:
      structures: ["I.cif", "II.cif"]

  rank:
    stage: rank
    in: {surfaces: gibbs, structures: structures}
