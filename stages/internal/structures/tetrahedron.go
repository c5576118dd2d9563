package structures

import (
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/tetrahedron"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// TetrahedronStage is the stage "tetrahedron".
var TetrahedronStage = pipeline.Define[methaneInField](pipeline.Info{
	Name: "tetrahedron", Version: 1, Cheap: true,
	Doc: "Gives the paper's toy system: a methane molecule that only rotates, with the reduced energy u = C Σ (x - c)⁴ over atoms and axes.",
})

type methaneInField struct {
	Strength    float64    `key:"strength" unit:"1/nm^4" default:"13698.63" above:"0" max:"1e7" doc:"C; the paper prints a hundredth of the default, which gives an almost uniform density"`
	Centre      [3]float64 `key:"centre" unit:"nm" default:"[0.09, -0.073, 0]" min:"-10" max:"10" doc:"c"`
	Temperature float64    `key:"temperature" unit:"K" default:"100" above:"0" max:"10000" doc:"at which u is the reduced energy"`

	System pipeline.Out[stream.SystemHeader, stream.SiteRow] `port:"system" doc:"the molecule in its field"`
}

func (s *methaneInField) Run(*pipeline.Context) error {
	system, err := tetrahedron.System(physics.QuarticField{Strength: s.Strength / physics.Beta(s.Temperature), Centre: s.Centre})
	if err != nil {
		return err
	}
	return s.System.Write(stream.SystemHeader{System: system}, stream.SiteRows(system)...)
}
