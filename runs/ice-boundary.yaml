# Where does ice Ih give way to ice II in TIP4P/Ice? Three arrangements of the hydrogens, at three temperatures.
# The profile sizes adds larger cells, at the middle temperature.
version: 1
name: ice-boundary
seed: 1

nodes:
  ice:
    stage: crystal
    matrix:
      box:
        - {name: II-96, structure: ice-II, repeat: [2, 2, 2]}
        - {name: Ih-96-a, structure: ice-Ih, repeat: [3, 2, 2]}
        - {name: Ih-96-b, structure: ice-Ih, repeat: [3, 2, 2]}
        - {name: Ih-96-c, structure: ice-Ih, repeat: [3, 2, 2]}
    with: {structure: "${box.structure}", repeat: "${box.repeat}", model: tip4p-ice, cutoff: 0.85}

  cell:
    stage: cell
    matrix: {kelvin: [70, 137.6, 200], bar: [2000, 3000]}
    in: {system: ice}
    with: {temperature: "${kelvin}", pressure: "${bar}", timestep: 4, stride: 10, frames: 320, tolerance: 0.002}
  absolute:
    stage: absolute
    matrix: {kelvin: [70, 137.6, 200]}
    in: {system: cell}
    with: {temperature: "${kelvin}", error: 0.005, method: path}
  rank: {stage: rank, in: {crystals: absolute}}

profiles:
  sizes:
    ice.matrix.box:
      - {name: II-96, structure: ice-II, repeat: [2, 2, 2]}
      - {name: II-324, structure: ice-II, repeat: [3, 3, 3]}
      - {name: Ih-96-a, structure: ice-Ih, repeat: [3, 2, 2]}
      - {name: Ih-96-b, structure: ice-Ih, repeat: [3, 2, 2]}
      - {name: Ih-192-a, structure: ice-Ih, repeat: [4, 3, 2]}
      - {name: Ih-192-b, structure: ice-Ih, repeat: [4, 3, 2]}
    cell.matrix.kelvin: [137.6]
    absolute.matrix.kelvin: [137.6]
