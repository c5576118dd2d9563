package modes

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/linalg"
	"github.com/rigidflow/rigidflow/internal/random"
)

// Block returns one wave's block of a symmetric matrix with the given rows. In the uniform wave the
// three translations of the whole crystal stay, as eigenvectors with the eigenvalue that is given.
func (s *spectrum) Block(rows *mat.Dense, wave int, translations float64) *mat.Dense {
	size := len(s.Waves[wave]) * s.Width
	block := mat.NewDense(size, size, nil)
	if s.transformWave(block, rows, s.Waves[wave]); s.Uniform(wave) {
		s.freeTranslations(block)
		for _, i := range s.starts {
			for _, j := range s.starts {
				for axis := range 3 {
					block.Set(i+axis, j+axis, block.At(i+axis, j+axis)+translations/float64(len(s.starts)))
				}
			}
		}
	}
	linalg.Symmetrise(block)
	return block
}

// Spread returns the coordinates of the whole cell that a vector of one wave's block stands for.
func (s *spectrum) Spread(wave int, vector []float64) []float64 {
	x := make([]float64, s.Cells*s.Width)
	for part, values := range s.Waves[wave] {
		for t, value := range values {
			floats.AddScaled(x[t*s.Width:][:s.Width], value, vector[part*s.Width:][:s.Width])
		}
	}
	return x
}

// Project is the transpose of Spread.
func (s *spectrum) Project(wave int, x []float64) []float64 {
	vector := make([]float64, len(s.Waves[wave])*s.Width)
	for part, values := range s.Waves[wave] {
		for t, value := range values {
			floats.AddScaled(vector[part*s.Width:][:s.Width], value, x[t*s.Width:][:s.Width])
		}
	}
	return vector
}

// Period returns the number of primitive cells after which a wave repeats: the size of the smallest supercell that holds it.
func (s *spectrum) Period(wave int) int {
	cosines, crests := s.Waves[wave][0], 0
	for _, value := range cosines {
		if value > cosines[0]*(1-1e-12) {
			crests++
		}
	}
	return s.Cells / crests
}

// Stars returns, for the first of each set of waves that the point group takes into each other, how many they are, and 0 for the others.
// Their blocks have the same eigenvalues.
func (c *Chart) Stars() []int {
	// A wave is known by its cosines, each at the translation that it is taken to.
	signature := func(cosines []float64, images []int) (sum uint64) {
		for t, value := range cosines {
			sum += random.Key(uint64(images[t]), uint64(int64(math.Round(1e6*value/cosines[0]))))
		}
		return sum
	}
	group, origin := c.Group, c.Group.Basis[0]
	var turns [][]int
	for _, op := range group.Operations {
		home, images := group.Then(op, op.Image[origin], group.Basis[group.Places[op.Image[origin]].Basis]), make([]int, c.Cells)
		for t := range images {
			images[t] = group.Places[home.Image[group.Translate(t, origin)]].Cell
		}
		turns = append(turns, images)
	}
	counts, firsts := make([]int, len(c.Waves)), map[uint64]int{}
	for k, wave := range c.Waves {
		first, known := firsts[signature(wave[0], turns[0])]
		if !known {
			for _, images := range turns {
				firsts[signature(wave[0], images)] = k
			}
			first = k
		}
		counts[first]++
	}
	return counts
}
