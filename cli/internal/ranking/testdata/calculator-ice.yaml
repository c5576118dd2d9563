# Written by the command rank; this folder is its run folder. Checksum 68abb26b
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

  # Its energy and its lattice energy.
  harmonic:
    stage: harmonic
    may_fail: true
    in: {system: static.system}
    with: {pressure: "${bar}", temperatures: *temperatures, vibrations: false}

  # The calculator starts from each structure as its file has it. Every answer is kept in the folder calls, whatever you change here.
  given:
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
      flexible: false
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
    with: {calculator: pbe-d3, pressure: "${bar}", tolerance: 0.002}

  # G of the infinite crystal at this level.
  gibbs:
    stage: gibbs
    in:
      systems: crystal
      harmonic: harmonic.harmonic
      relaxed: relax.relaxed
    with:
      level: static
      correction: static
      temperatures: *temperatures
      pressures: *pressures
      error: 0.1 # kJ/mol
      correct_cutoff: true

  # Each computed crystal as a CIF in the cell of its file, and how far it has moved from that.
  structures:
    stage: structures
    may_fail: true
    in: {systems: crystal, relaxed: relax.relaxed}
    with:
      structures: [ice-XI, ice-Ih]

  rank:
    stage: rank
    in: {surfaces: gibbs, structures: structures}
