// Package learned fits a cheap potential to a calculator, for one compound, and corrects its free energies on frames that the fit has not seen.
// The potential enters a crystal's [forcefield.Settings], so dynamics, Hessians and free energies all work with it unchanged.
//
// Read learner.go first: it labels and fits, round by round, the frames that choose.go finds. fit.go is the regularised solve, sample.go the dynamics
// in small cells, and unseen.go the correction with its error. Package terms has the form of the potential.
package learned
