package parameters

import (
	"errors"
	"fmt"
	"math"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/topology"
)

// siteParameters gives their number, by the number of parents and the function.
var siteParameters = map[[2]int]int{{1, 1}: 0, {2, 1}: 1, {2, 2}: 1, {3, 1}: 2, {3, 2}: 2, {3, 3}: 2, {3, 4}: 3, {4, 2}: 3}

func readVirtualSite(g *gromacs, m *moleculeType, directive string, fields []string) error {
	parents := int(directive[len(directive)-1] - '0')
	atoms, function, p, err := m.cut(fields, 1+parents)
	if err != nil {
		return err
	}
	kind := [2]int{parents, function}
	if needed, known := siteParameters[kind]; !known {
		return notComputed(fmt.Sprintf("[ %s ] of function %d", g.spelled, function))
	} else if len(p) < needed {
		return fmt.Errorf("the virtual site takes %d parameters; they are not worked out from bonds and angles", needed)
	}
	v := topology.VirtualSite{Site: atoms[0], Parents: atoms[1:], Origin: []float64{1}}
	switch kind {
	case [2]int{2, 1}:
		v.Origin = []float64{1 - p[0], p[0]}
	case [2]int{2, 2}: // 2fd
		v.X, v.Local = []float64{-1, 1}, geom.Vec{p[0], 0, 0}
	case [2]int{3, 1}:
		v.Origin = []float64{1 - p[0] - p[1], p[0], p[1]}
	case [2]int{3, 2}: // 3fd
		v.X, v.Local = []float64{-1, 1 - p[0], p[0]}, geom.Vec{p[1], 0, 0}
	case [2]int{3, 3}: // 3fad
		sin, cos := math.Sincos(radians(p[0]))
		v.X, v.Y, v.Local = []float64{-1, 1}, []float64{0, -1, 1}, geom.Vec{p[1] * cos, p[1] * sin, 0}
	case [2]int{3, 4}: // 3out
		v.Origin, v.X, v.Y, v.Cross = []float64{1 - p[0] - p[1], p[0], p[1]}, []float64{-1, 1}, []float64{-1, 0, 1}, p[2]
	case [2]int{4, 2}: // 4fdn
		v.X, v.Y, v.Local = []float64{1 - p[0], -1, p[0]}, []float64{1 - p[1], -1, 0, p[1]}, geom.Vec{0, 0, p[2]}
	}
	m.VirtualSites = append(m.VirtualSites, v)
	return nil
}

// readCentre reads a site, a function and atoms: their centre (1), their centre of mass (2), or each with a weight (3).
func readCentre(g *gromacs, m *moleculeType, _ string, fields []string) error {
	site, function, values, err := m.cut(fields, 1)
	if err != nil {
		return err
	}
	if function < 1 || function > 3 || len(values) == 0 || function == 3 && len(values)%2 != 0 {
		return errors.New("[ virtual_sitesn ] takes a site, a function from 1 to 3, and atoms, each with a weight for function 3")
	}
	names, step := fields[:1:1], 1+function/3
	for k := 2; k < len(fields); k += step {
		names = append(names, fields[k])
	}
	atoms, err := m.indices(names)
	if err = errors.Join(err, g.spend(len(names))); err != nil {
		return err
	}
	v, total := topology.VirtualSite{Site: site[0], Parents: atoms[1:]}, 0.0
	for k, i := range v.Parents {
		weight := []float64{1, m.Atoms[i].Mass, values[step*k+step-1]}[function-1]
		v.Origin, total = append(v.Origin, weight), total+weight
	}
	for k := range v.Origin {
		v.Origin[k] /= total
	}
	m.VirtualSites = append(m.VirtualSites, v)
	return nil
}
