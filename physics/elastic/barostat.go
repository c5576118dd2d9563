package elastic

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/observe"
	"github.com/rigidflow/rigidflow/physics/symmetry"
)

const (
	// gain is the share of the excess stress that each change of the cell takes away at once. The limit of stability is 2 (1 + inertia).
	gain = 1.5
	// inertia is the share of each change that the next repeats. It hastens the strains that are far softer than their Born term.
	// Without it each change lowers the enthalpy. With it the cell can pump a vibration, so it serves only while the cell travels.
	inertia = 0.6
	// forgetting is the factor, at each stride, on the changes that tell whether it does. They must span a period of the slowest vibration.
	forgetting = 0.97
	// barostatFriction, in 1/ps, is low since those strains wait for the molecules to turn.
	barostatFriction = 3.5
	// longestChange bounds the strain of one change.
	longestChange = 0.01
	// softest is the least that an elastic constant is taken to be, over its Born term.
	softest = 0.05
	// framesSeen is how many replicas are looked at after each stride, for their order and their mean structure.
	framesSeen = 4
)

// barostat changes the cell after each stride, by the strain that would relieve the replicas' mean excess stress if the molecules
// only followed the cell. This is Berendsen's weak coupling (J. Chem. Phys. 81, 3684, 1984) with the Born term of the
// elastic constants for its compressibility. Shared by 16 replicas, the cell fluctuates little, and each is nearly at fixed volume.
//
// The run is cut into halves of a round. A round is the latest two, and has converged if their mean cells agree.
type barostat struct {
	*Finder
	input physics.System
	basis []geom.Mat // of the strains that keep the space group
	order *observe.Order
	mean  *meanStructure
	half  int // strides in one
}

const halvesFormat = 1

// halves is the barostat's part of a finder's record.
type halves struct {
	Format int
	// Sites is set once the crystal has been followed to other sites than the input's, and Changes counts how often.
	// Departed is the share of the molecules that had turned or changed their conformer the first time.
	// Unlike is the share that differs from Sites in the other replicas, if Sites is not periodic.
	Sites            *physics.System `json:",omitempty"`
	Changes          int
	Departed, Unlike float64
	// Born holds the stress that each strain of the basis causes at once, and is measured at the start of each half.
	Born   []float64
	Change geom.Mat // the last strain
	// Travel sums the recent changes, and Distance their lengths.
	Travel      geom.Mat
	Distance    float64
	Before, Now half
}

// half holds sums over the strides of half a round.
type half struct {
	Strides int
	Cells   geom.Mat
	// Volumes sums the cell's, and their squares.
	Volumes   [2]float64
	Pressures [lanes]geom.Mat
	// Scatter sums the covariance of the replicas' stresses, in the basis.
	Scatter []float64
	// Structure sums the coordinates of the frames seen; see [meanStructure.add].
	Structure []float64
	Order     observe.Tally
}

func newBarostat(f *Finder) *barostat {
	f.Halves = &halves{Format: halvesFormat}
	b := &barostat{Finder: f, half: max(2, (f.settings.Frames+2*lanes-1)/(2*lanes))}
	b.setSites(f.System)
	return b
}

func (b *barostat) setSites(system physics.System) {
	group := symmetry.Search(system)
	b.input, b.basis, b.order, b.mean = system, symmetricStrains(group), observe.NewOrder(system), newMeanStructure(system, group)
}

func (b *barostat) strides(rounds int) (done, total int) { return b.measured(), (rounds + 1) * b.half }

func (b *barostat) measure() error {
	h, n := b.Halves, len(b.basis)
	if h.Now.Strides == b.half { // the first half, which ends no round
		h.Before, h.Now = h.Now, half{}
	}
	now, tensors := &h.Now, b.pressures()
	if now.Strides == 0 {
		now.Scatter = make([]float64, n*n)
		h.Born = b.bornTerm(tensors)
	}
	mean := meanOf(tensors)
	now.Strides, now.Cells = now.Strides+1, now.Cells.Add(geom.Mat(b.System.Cell))
	volume := b.System.Cell.Volume()
	now.Volumes = [2]float64{now.Volumes[0] + volume, now.Volumes[1] + volume*volume}
	for lane, tensor := range tensors {
		now.Pressures[lane] = now.Pressures[lane].Add(tensor)
		deviation := tensor.Add(mean.Scale(-1))
		for k := range now.Scatter {
			now.Scatter[k] += contract(deviation, b.basis[k/n]) * contract(deviation, b.basis[k%n]) / (lanes - 1)
		}
	}
	for k := range framesSeen {
		frame := inCell(b.replicas.Frame((framesSeen*b.measured()+k)%lanes), b.System, b.input.Cell)
		b.order.Add(&now.Order, frame)
		now.Structure = b.mean.add(now.Structure, frame)
	}

	born, err := complianceOf(b.basis, mat.NewSymDense(n, slices.Clone(h.Born)))
	if err != nil {
		return err
	}
	change := born.strain(mean.Add(geom.Identity().Scale(-b.settings.Pressure))).Scale(gain)
	if h.Distance > 0 {
		change = change.Add(h.Change.Scale(inertia * length(h.Travel) / h.Distance))
	}
	h.Change = change.Scale(min(1, longestChange/largest(change)))
	h.Travel, h.Distance = h.Travel.Scale(forgetting).Add(h.Change), forgetting*h.Distance+length(h.Change)
	b.System = withCell(b.input, deformed(b.System.Cell, h.Change))
	b.replicas.Deform(b.System)
	return nil
}

// bornTerm differentiates the mean stress of the replicas as they are, given their pressure tensors.
func (b *barostat) bornTerm(tensors []geom.Mat) []float64 {
	const probe = 0.001
	n, frames, before := len(b.basis), make([][]geom.Pose, lanes), meanOf(tensors)
	for lane := range frames {
		frames[lane] = b.replicas.Frame(lane)
	}
	born, moved := make([]float64, n*n), make([][]geom.Pose, lanes)
	for l, strain := range b.basis {
		strained := withCell(b.System, deformed(b.System.Cell, strain.Scale(probe)))
		for lane, frame := range frames {
			moved[lane] = inCell(frame, b.System, strained.Cell)
		}
		relief := before.Add(meanOf(Pressures(strained, strained.NewEvaluator(), b.settings.Temperature, moved)).Scale(-1))
		for k, other := range b.basis {
			part := contract(relief, other) / probe / 2
			born[k*n+l] += part
			born[l*n+k] += part
		}
	}
	return born
}

// window returns the sums of the latest two halves.
func (h *halves) window() half {
	sum, other := h.Now, h.Before
	sum.Strides, sum.Cells, sum.Order = sum.Strides+other.Strides, sum.Cells.Add(other.Cells), sum.Order.Plus(other.Order)
	sum.Volumes = [2]float64(added(sum.Volumes[:], other.Volumes[:]))
	for lane, tensor := range other.Pressures {
		sum.Pressures[lane] = sum.Pressures[lane].Add(tensor)
	}
	sum.Scatter, sum.Structure = added(sum.Scatter, other.Scatter), added(sum.Structure, other.Structure)
	return sum
}

// added returns the sum of two vectors, of which an empty one counts as zero.
func added(a, b []float64) []float64 {
	sum := make([]float64, max(len(a), len(b)))
	copy(sum, a)
	for k, value := range b {
		sum[k] += value
	}
	return sum
}

func (h half) cell() geom.Cell { return geom.Cell(h.Cells.Scale(1 / float64(h.Strides))) }

func (b *barostat) lost() bool {
	return b.Halves.Now.Order.Plus(b.Halves.Before.Order).LostAmong(2 * b.half * framesSeen * b.input.Molecules())
}

func (b *barostat) due() bool {
	h := b.Halves
	return h.Now.Strides == b.half && h.Before.Strides > 0 || h.Now.Strides > 0 && b.lost()
}

func (b *barostat) conclude(ctx context.Context) (*Round, error) {
	h, window := b.Halves, b.Halves.window()
	cell, replicas := window.cell(), make([]geom.Mat, lanes)
	for lane, sum := range window.Pressures {
		replicas[lane] = sum.Scale(1 / float64(window.Strides))
	}
	isothermal, err := b.thermalCompliance(window)
	if err != nil {
		return nil, err
	}
	// Where the cell still moves, its mean is about as far from the end as the two halves are from each other.
	drift := strainBetween(b.input.Cell, cell)
	if h.Before.Strides > 0 {
		drift = strainBetween(h.Before.cell(), h.Now.cell())
	}
	verdict, err := newVerdict(cell.Volume(), replicas, b.Search, isothermal.strain, drift)
	if err != nil {
		return nil, err
	}
	verdict.excess = isothermal.stiffnessAlong(drift) / b.negligible(isothermal, replicas)
	verdict.Converged, verdict.excess = verdict.excess <= 1, math.Sqrt(verdict.excess)
	// The compliance may be several times too large, but the volume follows the stress quickly, so its mean is no less sure than one value.
	mean, meanSquare := window.Volumes[0]/float64(window.Strides), window.Volumes[1]/float64(window.Strides)
	verdict.VolumeError = min(verdict.VolumeError, math.Hypot(mean*trace(drift), 2*math.Sqrt(max(0, meanSquare-mean*mean))))
	excess := meanOf(replicas).Add(geom.Identity().Scale(-b.settings.Pressure))
	// This is twice what the remaining strain costs, as the compliance is rough.
	strainEnergy := cell.Volume() * max(contract(excess, isothermal.strain(excess)), isothermal.stiffnessAlong(drift))
	lost, system := b.lost(), b.input
	if !lost && b.transformed(window.Order, verdict) {
		return b.follow(ctx, withCell(system, cell), window.Order, verdict)
	}
	if !lost { // the mean of a melt is no crystal
		system = b.mean.system(window.Structure)
	}
	round, frozen := b.newRound(withCell(system, cell), verdict, window.Order), b.frozenEntropy(window.Order)
	round.Last, round.Warnings = round.Last || lost, b.changeWarnings(frozen).With(round.Warnings)
	if round.GibbsError = frozen; !round.Converged {
		round.GibbsError = math.Hypot(frozen, strainEnergy/float64(system.Molecules()))
	}
	h.Before, h.Now = h.Now, half{}
	b.nextRound(verdict)
	return round, nil
}

// negligible returns the largest ε C ε that a drift ε may have. What a strain costs in free energy is what matters, so the tolerance
// is for the stiffest one. Noise is allowed for, but no more than the thermal motion of the cell: replicas also differ while a crystal transforms.
func (b *barostat) negligible(isothermal compliance, replicas []geom.Mat) float64 {
	const aboveMean = 1.5
	var noise float64
	for _, tensor := range replicas {
		// Two halves differ by twice the error of their mean.
		noise += isothermal.stiffnessAlong(isothermal.strain(tensor.Add(meanOf(replicas).Scale(-1))).Scale(2)) / (lanes * (lanes - 1))
	}
	thermal := 2 * float64(len(b.basis)) * physics.Boltzmann * b.settings.Temperature / (lanes * b.System.Cell.Volume())
	return max(isothermal.stiffest()*b.settings.Tolerance*b.settings.Tolerance, aboveMean*min(noise, thermal))
}

// thermalCompliance takes the elastic constants from the fluctuations of the stress: they are the Born term less
// V cov(σ)/kB T (Squire, Holt and Hoover, Physica 42, 388, 1969). That is rough, and serves only for the errors.
func (b *barostat) thermalCompliance(window half) (compliance, error) {
	n := len(b.basis)
	born, err := complianceOf(b.basis, mat.NewSymDense(n, slices.Clone(b.Halves.Born)))
	if err != nil {
		return born, err
	}
	// With the Born compliance L Lᵀ, the eigenvalues of Lᵀ V cov(σ) L / kB T are the shares of the stiffness that relaxation takes away.
	var root mat.Cholesky
	var lower mat.TriDense
	var shares, axes mat.Dense
	var eigen mat.EigenSym
	if !root.Factorize(mat.NewSymDense(n, born.inverse.RawMatrix().Data)) {
		return born, errNoStiffness
	}
	root.LTo(&lower)
	shares.Product(lower.T(), mat.NewDense(n, n, window.Scatter), &lower)
	shares.Scale(window.cell().Volume()*physics.Beta(b.settings.Temperature)/float64(window.Strides), &shares)
	if !eigen.Factorize(mat.NewSymDense(n, shares.RawMatrix().Data), true) {
		return born, errors.New("the stress is not finite")
	}
	eigen.VectorsTo(&axes)
	axes.Mul(&lower, mat.DenseCopyOf(&axes))
	isothermal := compliance{b.basis, mat.NewDense(n, n, nil)}
	for k, share := range eigen.Values(nil) {
		isothermal.inverse.RankOne(isothermal.inverse, 1/math.Max(softest, 1-share), axes.ColView(k), axes.ColView(k))
	}
	return isothermal, nil
}

func meanOf(tensors []geom.Mat) (mean geom.Mat) {
	for _, tensor := range tensors {
		mean = mean.Add(tensor.Scale(1 / float64(len(tensors))))
	}
	return mean
}
