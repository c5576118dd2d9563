name: krypton
sites:
  - {name: Kr, position: [0,0,0], mass: 83.798, charge: 0, sigma: 0.365, epsilon: 1.4}
