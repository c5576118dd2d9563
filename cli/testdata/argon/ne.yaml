# Smaller and stickier than neon, so that it fits into ice and holds as a crystal.
name: guest
sites:
  - {name: Ne, position: [0,0,0], mass: 20.18, charge: 0, sigma: 0.2, epsilon: 2}
