package physics

// Boltzmann is kB in kJ/mol/K.
const Boltzmann = 0.00831446261815324

// Bar is one bar in kJ/mol/nm³.
const Bar = 0.0602214076

// Beta returns 1/(kB T) in mol/kJ, for a temperature in K.
func Beta(temperature float64) float64 { return 1 / (Boltzmann * temperature) }
