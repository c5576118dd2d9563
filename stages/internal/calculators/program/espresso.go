package program

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/rigidflow/rigidflow/physics/calculator"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// accuracy is that of a plane-wave calculation. It is the same for all elements, so that crystals of different compositions compare.
type accuracy struct {
	// Cutoff is that of the wave functions, in Ry. The density's is eight times that.
	Cutoff float64
	// Span, in nm, is the least distance between an atom and its image in the supercell that the k-points stand for.
	Span float64
}

// accuracies holds the built-in calculators. SSSP asks for at most 60 Ry for the elements below (Prandini et al., npj Comput. Mater. 4, 72, 2018).
var accuracies = map[string]accuracy{"pbe-d3": {60, 1.2}, "pbe-d3-tight": {85, 1.7}}

// closedShell lists the elements that need neither spin nor a higher cutoff.
var closedShell = strings.Fields("H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Zn Ge As Se Br Kr Rb Sr Cd In Sn Sb Te I Xe Cs Ba")

// Builtins lists the calculators that need no file.
func Builtins() []string { return slices.Sorted(maps.Keys(accuracies)) }

const installEspresso = "install both with 'micromamba install -c conda-forge qe sssp' (or conda), and put that environment's bin on the PATH"

// espresso runs Quantum ESPRESSO's pw.x (Giannozzi et al., J. Phys.: Condens. Matter 29, 465901, 2017) once for each call, with PBE and
// D3(BJ) (Grimme, Ehrlich and Goerigk, J. Comput. Chem. 32, 1456, 2011). Each starts from the atoms' densities, so that no answer depends on an earlier one.
type espresso struct {
	accuracy
	*worker
	program, folder  string
	pseudopotentials map[string]string // file names, by element
}

func findEspresso(name string) (func(*worker) (engine, error), error) {
	e := espresso{accuracy: accuracies[name]}
	var err error
	if e.program, err = exec.LookPath("pw.x"); err != nil {
		if e.program, err = exec.LookPath(filepath.Join(os.Getenv("CONDA_PREFIX"), "bin", "pw.x")); err != nil {
			return nil, fmt.Errorf("%s needs Quantum ESPRESSO's pw.x and the SSSP pseudopotentials, and pw.x is not on the PATH; %s", name, installEspresso)
		}
	}
	linked, _ := filepath.EvalSymlinks(e.program)
	folders := []string{os.Getenv("RIGIDFLOW_SSSP")}
	for _, prefix := range []string{filepath.Dir(filepath.Dir(e.program)), filepath.Dir(filepath.Dir(linked)), os.Getenv("CONDA_PREFIX")} {
		if folders[0] == "" {
			folders = append(folders, filepath.Join(prefix, "share", "sssp", "efficiency"))
		}
	}
	for _, folder := range folders {
		if e.pseudopotentials = pseudopotentialsIn(folder); len(e.pseudopotentials) > 0 {
			e.folder, err = filepath.Abs(folder)
			return func(w *worker) (engine, error) {
				own := e
				own.worker = w
				return own, nil
			}, err
		}
	}
	return nil, fmt.Errorf("%s has found pw.x, but not the SSSP pseudopotentials (efficiency); %s, or name their folder in RIGIDFLOW_SSSP", name, installEspresso)
}

// pseudopotentialsIn knows a file's element by the letters that its name begins with.
func pseudopotentialsIn(folder string) map[string]string {
	files := map[string]string{}
	entries, _ := os.ReadDir(folder) // a folder that is not there has none
	for _, entry := range entries {
		for _, element := range closedShell {
			rest, begins := strings.CutPrefix(strings.ToLower(entry.Name()), strings.ToLower(element))
			if begins && strings.HasSuffix(rest, ".upf") && strings.ContainsAny(rest[:1], "._-") {
				files[element] = entry.Name()
			}
		}
	}
	return files
}

func (e espresso) identity() (string, error) {
	return fmt.Sprintf("pw.x PBE-D3(BJ), generalised k-points, %+v %v", e.accuracy, e.pseudopotentials), nil
}

func (e espresso) call(reference, structure calculator.Structure, failures int) (result calculator.Result, _ error) {
	input, err := e.input(reference, structure, failures)
	if err != nil {
		return result, final{err}
	}
	saved := filepath.Join(e.group.Dir, "pwscf.save")
	if err := errors.Join(os.RemoveAll(saved), os.WriteFile(filepath.Join(e.group.Dir, "pw.in"), []byte(input), 0o666)); err != nil {
		return result, err
	}
	command := e.command(e.program, "-in", "pw.in")
	command.Dir, command.Stdout = e.group.Dir, e.log
	command.Env = append([]string{"OMPI_MCA_btl=self", "OMPI_MCA_pml=ob1"}, command.Env...) // one process needs no network
	if err := e.group.Start(command); err != nil {
		return result, err
	}
	exit := command.Wait()
	output, err := os.ReadFile(filepath.Join(saved, "data-file-schema.xml"))
	switch {
	case strings.Contains(e.log.last(), "convergence NOT achieved"):
		return result, errUnconverged
	case exit != nil:
		return result, exited(exit)
	case err != nil:
		return result, errors.New("pw.x left no results")
	}
	return readEspresso(output, len(structure.Positions))
}

var errUnconverged = errors.New("its self-consistent field did not converge")

// input mixes the densities more gently after each failure.
func (e espresso) input(reference, structure calculator.Structure, failures int) (string, error) {
	// Forces for the force constants need this, in Ry for each atom.
	const convergence = 2e-11
	var text strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&text, format+"\n", args...) }
	species := slices.Compact(slices.Sorted(slices.Values(structure.Elements)))
	line("&control\n calculation = 'scf', tprnfor = .true., tstress = .true., disk_io = 'nowf', outdir = '.'\n pseudo_dir = '%s'\n/", strings.ReplaceAll(e.folder, "'", "''"))
	line("&system\n ibrav = 0, nat = %d, ntyp = %d, ecutwfc = %g, ecutrho = %g", len(structure.Positions), len(species), e.Cutoff, 8*e.Cutoff)
	line(" nosym = .true.") // or it would add the images of the k-points under the lattice's symmetry, which a strain takes away again
	line(" vdw_corr = 'dft-d3', dftd3_version = 4, dftd3_threebody = .false.\n/")
	line("&electrons\n conv_thr = %.3g, mixing_beta = %g, electron_maxstep = %d", convergence*float64(len(structure.Positions)), 0.7/float64(1+failures*failures*3), 60*(1+failures))
	line(" diagonalization = '%s', startingwfc = 'atomic'\n/", []string{"david", "david", "cg"}[min(failures, 2)])
	line("ATOMIC_SPECIES")
	for _, element := range species {
		if e.pseudopotentials[element] == "" {
			return "", fmt.Errorf("it has no settings for %s, only for closed shells of %s; give a Python file with ASE's Espresso calculator", element, strings.Join(slices.Sorted(maps.Keys(e.pseudopotentials)), ", "))
		}
		line("%s 1 %s", element, e.pseudopotentials[element]) // the mass is not used
	}
	line("CELL_PARAMETERS angstrom")
	for _, edge := range structure.Cell {
		line("%.12f %.12f %.12f", 10*edge[0], 10*edge[1], 10*edge[2])
	}
	line("ATOMIC_POSITIONS crystal")
	for a, position := range structure.Positions {
		f := structure.Cell.Fractional(position)
		line("%s %.12f %.12f %.12f", structure.Elements[a], f[0]-math.Floor(f[0]), f[1]-math.Floor(f[1]), f[2]-math.Floor(f[2]))
	}
	points := kPoints(reference.Cell, e.Span)
	if points == nil {
		line("K_POINTS gamma")
	} else {
		line("K_POINTS crystal\n%d", len(points))
	}
	for _, k := range points {
		line("%.12f %.12f %.12f 1", k[0], k[1], k[2])
	}
	return text.String(), nil
}

// readEspresso reads the XML file of pw.x, which is in hartrees and bohrs, and whose stress has the sign of a pressure.
func readEspresso(text []byte, atoms int) (result calculator.Result, _ error) {
	const hartree, bohr = 2625.4996394799, 0.0529177210903 // kJ/mol, nm
	var file struct {
		Converged bool    `xml:"output>convergence_info>scf_conv>convergence_achieved"`
		Energy    float64 `xml:"output>total_energy>etot"`
		Forces    string  `xml:"output>forces"`
		Stress    string  `xml:"output>stress"`
	}
	err := xml.Unmarshal(text, &file)
	vectors := func(text string, unit float64) (all []geom.Vec) {
		for words := range slices.Chunk(strings.Fields(text), 3) {
			var v geom.Vec
			for k, word := range words {
				value, bad := strconv.ParseFloat(word, 64)
				v[k], err = value*unit, cmp.Or(err, bad)
			}
			all = append(all, v)
		}
		return all
	}
	forces, stress := vectors(file.Forces, hartree/bohr), vectors(file.Stress, -hartree/(bohr*bohr*bohr))
	switch {
	case err != nil:
		return result, fmt.Errorf("the results of pw.x cannot be read: %w", err)
	case !file.Converged:
		return result, errUnconverged
	case len(forces) != atoms || len(stress) != 3:
		return result, errors.New("the results of pw.x lack the forces or the stress")
	}
	return calculator.Result{Energy: file.Energy * hartree, Forces: forces, Stress: new(geom.Mat(stress))}, nil
}
