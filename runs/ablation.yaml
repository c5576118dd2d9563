# Ablations as matrices: copy this file and change a line. Each variant is a node with
# its own results, so adding a value to an axis computes only what is new.
#
#   rigidflow run runs/ablation.yaml [--profile quick]
version: 1
name: ablation
seed: 1
nodes:
  # One data set for all variants: methane turning in a quartic field.
  methane: {stage: tetrahedron}
  warm: {stage: equilibrate, in: {system: methane}, with: {temperature: 100, frames: 320, friction: 5}}
  data: {stage: md, in: {state: warm}, with: {frames: 80000}}
  split: {stage: split, in: {frames: data}, with: {train: 10, validation: 1, eval: 5}}

  # Three axes. The one named seed repeats each variant with other random numbers, and the
  # table summary and the report give the mean and the spread over it.
  sweep:
    stage: train
    matrix: {layer: [convex, homogeneous], H: [8, 32, 128], seed: [1, 2, 3]}
    in: {frames: split.train, validation: split.validation}
    with: {flow: augmented, rotation_layer: "${layer}", hidden: "${H}", epochs: 4, steps: 1000, rate: 0.002, final_rate: 2e-5}
  # A node that reads a matrix follows it: one score for each variant.
  scores: {stage: score, in: {flow: sweep, frames: split.eval}, with: {points: 40000, samples: 5000}}

  # The layers that have no H.
  plain:
    stage: train
    matrix: {layer: [affine, moebius], seed: [1, 2, 3]}
    in: {frames: split.train, validation: split.validation}
    with: {flow: augmented, rotation_layer: "${layer}", epochs: 4, steps: 1000, rate: 0.002, final_rate: 2e-5}
  plain_scores: {stage: score, in: {flow: plain, frames: split.eval}, with: {points: 40000, samples: 5000}}
  # All variants in one table, with a column per axis.
  table: {stage: report, in: {rows: [scores, plain_scores]}}

  # Beyond the paper: four couplings of the layer that cannot fold, with a norm that suits sharp modes.
  deep:
    stage: train
    in: {frames: split.train, validation: split.validation}
    with: {flow: augmented, rotation_layer: homogeneous, power: 14, couplings: 4, batch: 128, steps: 2000, rate: 0.002, final_rate: 1e-5}
  deep_score: {stage: score, in: {flow: deep, frames: split.eval}}

  # The stage can be an axis too, where the ports agree: both of these give a system.
  # Here each is cooled from 100 K to 80 K.
  system:
    stage: "${source.name}"
    matrix: {source: [{name: tetrahedron, with: {}}, {name: crystal, with: {structure: ice-XI}}]}
    with: "${source.with}"
  rungs: {stage: equilibrate, in: {system: system}, with: {temperature: [100, 90, 80], frames: 320, friction: 5}}
  ladder: {stage: md, in: {state: rungs}, with: {frames: 1600}}
  cooling: {stage: mbar, in: {frames: ladder}}

profiles:
  quick:
    data.frames: 16000
    sweep.matrix.seed: [1, 2]
    sweep.steps: 150
    plain.matrix.seed: [1, 2]
    plain.steps: 150
    deep.steps: 200
