package ranking

import (
	"fmt"
	"math"
	"strings"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/phase"
)

// need returns the molecules that keep the size's share of the error.
func (p *Plan) need() float64 {
	return phase.Remainder * physics.Boltzmann * p.Temperature.High / (share * p.samplingError())
}

// chooseSizes takes the fewest molecules that keep the size's share of the error. Small molecules cost little, and get more.
func (p *Plan) chooseSizes() error {
	const fewest, fewestAtoms, most = 32, 280, 4000
	table, atoms := p.Forms[0].built.Unit.Table(), 0.0
	for i := range table.Of {
		atoms += float64(len(table.Shape(i).Atoms())) / float64(len(table.Of))
	}
	need := p.need()
	if need > most {
		return fmt.Errorf("--error %g needs %.0f molecules in each supercell; ask for %.1g or more", p.Error, need, 1.5*p.Error*need/most)
	}
	p.Molecules = 8 * int(math.Ceil(max(fewest, fewestAtoms/atoms, need)/8))
	for _, f := range p.Forms {
		for f.Ask = p.Molecules; !p.Screen; f.Ask += f.Ask / 8 {
			whole, err := f.built.Unit.Roundest(f.Ask)
			if err != nil {
				return fmt.Errorf("%s: %w", f.File, err)
			}
			if f.Molecules = len(whole.Sites); float64(f.Molecules) >= max(need, 0.75*float64(p.Molecules)) {
				break
			}
		}
	}
	return nil
}

// keepSizes takes the earlier supercells, but for those that a smaller error has outgrown by far. It reports whether it took any.
func (p *Plan) keepSizes(e *earlier) (kept bool) {
	const slack = 4.0 / 3 // the error of a difference is then a fifth larger than was asked for
	var outgrown []string
	serves := func(name string, molecules int) bool {
		fits := p.Error >= e.Nodes.Gibbs.With.Error || slack*float64(molecules) >= p.need()
		if kept = kept || fits; !fits {
			outgrown = append(outgrown, name)
		}
		return fits
	}
	if was := e.Nodes.Candidate.With.Molecules; p.Screen && serves("the shortlist", was) {
		p.Molecules = was
	}
	for _, f := range p.Forms {
		if ask := e.ask(f); ask > 0 && !p.Screen {
			if whole, err := f.built.Unit.Roundest(ask); err == nil && serves(f.Name, len(whole.Sites)) {
				f.Ask, f.Molecules = ask, len(whole.Sites)
			}
		}
	}
	if outgrown != nil {
		p.notes = append(p.notes, []string{"not kept", fmt.Sprintf("--error %g needs a larger supercell, so the sampling starts again for %s", p.Error, strings.Join(outgrown, ", "))})
	}
	return kept
}
