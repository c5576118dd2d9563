# Written by the command rank; this folder is its run folder. Checksum 592fb797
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
      keep_given: true
      part: "${part}"
      parts: 16

  # Duplicates are dropped. Those within the window (kJ/mol) of the best go on, in their order.
  shortlist:
    stage: shortlist
    in: {screened: screen}
    with: {temperatures: *sampled_temperatures, window: 15, most: 20}
  candidate:
    stage: candidate
    may_fail: true
    matrix: {place: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20]}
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

  # The calculator starts from each structure as its file has it. Every answer is kept in the folder calls, whatever you change here.
  given:
    stage: candidate
    may_fail: true
    matrix: {place: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20]}
    in: {shortlist: shortlist}
    with: {place: "${place}", given: true}
  calculator:
    stage: calculator
    in: {systems: given}
    with: {calculator: "mine.py", timeout: 600}

  # Its minimum in that space group. The tolerance is the energy that may be left to gain, in kJ/mol.
  relax:
    stage: relax
    may_fail: true
    matrix: {bar: *sampled_pressures}
    in: {system: given, calculator: calculator}
    with: {calculator: "mine.py", timeout: 600, pressure: "${bar}", tolerance: 0.0001}

  # Its force constants, from a supercell at least so wide, in nm. Those between more distant atoms are the force field's.
  displace:
    stage: displace
    may_fail: true
    matrix: {part: [1, 2, 3, 4, 5, 6, 7, 8]}
    in: {relaxed: relax.relaxed, calculator: calculator}
    with: {calculator: "mine.py", timeout: 600, width: 0.9, part: "${part}", parts: 8}
  phonons:
    stage: phonons
    may_fail: true
    in: {relaxed: relax.relaxed, forces: displace}
    with: {temperatures: *temperatures}

  # G of the infinite crystal at this level.
  gibbs:
    stage: gibbs
    in:
      systems: candidate
      harmonic: harmonic.harmonic
      relaxed: relax.relaxed
      phonons: phonons
    with:
      level: harmonic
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
    in: {systems: candidate, relaxed: relax.relaxed}
    with:
      structures: *files

  rank:
    stage: rank
    in: {surfaces: gibbs, structures: structures}
