package forcefield

import (
	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// Virials is Evaluate that also gives W = −∂U/∂ε in kJ/mol, for a strain ε that moves the cell and the
// centres but leaves each molecule as it is. The pressure tensor is (N kB T I + W)/V; the tail is included.
func (f *Fast) Virials(poses []widePose, wrenches []wideWrench, energies *[kernels.Lanes]float64, virials *[kernels.Lanes]geom.Mat) {
	for lane := range virials {
		virials[lane] = geom.Identity().Scale(f.tail)
	}
	f.evaluate(poses, wrenches, 1, energies, virials)
}

// holdMolecules takes off Σ force ⊗ arm, since so far the strain has stretched the molecules too.
// What acts within a molecule then adds exactly nothing, so the noise of stiff bonds stays out of the pressure.
func (f *Fast) holdMolecules(virials *[kernels.Lanes]geom.Mat) {
	for i := range f.centres {
		for s := f.first[i]; s < f.first[i+1]; s++ {
			site, centre := &f.sites[s], &f.centres[i]
			for lane := range virials {
				for a := range 3 {
					for b := range 3 {
						virials[lane][a][b] -= float64(site[3+a][lane]) * float64(site[b][lane]-centre[b][lane])
					}
				}
			}
		}
	}
}

// addPairVirial adds the lower triangle that a pair kernel wrote after a row's energy.
func addPairVirial(virials *[kernels.Lanes]geom.Mat, sums *[7]wide) {
	for lane := range virials {
		for a := range 3 {
			for b := range 3 {
				high := max(a, b)
				virials[lane][a][b] += float64(sums[1+high*(high+1)/2+min(a, b)][lane])
			}
		}
	}
}

// waveStrain holds −∂weight/∂ε of one wave, and where its amplitudes are.
type waveStrain struct {
	response  geom.Mat
	amplitude int
	sign      float32 // of l
}

func (w *waveSum) findStrains() {
	at, spectrum := 0, w.split.spectrum()
	for _, row := range w.rows {
		for l := -row.Length; l <= row.Length; l++ {
			weight, slope, k := w.wave(spectrum, row, l)
			if weight == 0 {
				continue
			}
			strain := waveStrain{response: strainResponse(weight, slope, k), amplitude: at}
			if size := max(l, -l); size > 0 {
				strain.amplitude, strain.sign = at+4*int(size)-2, float32(l/size)
			}
			w.strains = append(w.strains, strain)
		}
		at += 2 + 4*int(row.Length)
	}
}

func (w *waveSum) addVirials(virials *[kernels.Lanes]geom.Mat) {
	if w.strains == nil {
		w.findStrains()
	}
	for _, strain := range w.strains {
		for lane := range virials {
			at := func(i int) float32 { return w.amplitudes[(strain.amplitude+i)*kernels.Lanes+lane] }
			re, im := at(0), at(1)
			if strain.sign != 0 {
				re, im = at(0)-strain.sign*at(3), at(2)+strain.sign*at(1)
			}
			virials[lane] = virials[lane].Add(strain.response.Scale(float64(re*re + im*im)))
		}
	}
}
