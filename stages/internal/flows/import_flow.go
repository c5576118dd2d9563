package flows

import (
	"fmt"
	"os"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// ImportFlowStage is the stage "import_flow".
var ImportFlowStage = pipeline.Define[importFlow](pipeline.Info{
	Name: "import_flow", Version: 1, Cheap: true,
	Doc: "Reads a flow from a safetensors file that export wrote, or that another program made in its likeness, in place of train.",
})

type importFlow struct {
	File pipeline.File `key:"file" required:"true" doc:"the safetensors file"`

	Flow pipeline.Out[stream.FlowHeader, stream.TensorRow] `port:"flow" doc:"the flow, with its system, its temperatures, its warnings and the frames that it has seen"`

	molecules int
}

func (s *importFlow) read() (header stream.FlowHeader, state flows.State, err error) {
	data, err := os.ReadFile(s.File.Path)
	if err == nil {
		header, state, err = decodeFile(data)
	}
	if err != nil {
		err = fmt.Errorf("%s: %w", s.File.Name, err)
	}
	return header, state, err
}

func (s *importFlow) Validate() error {
	header, _, err := s.read()
	if s.molecules = header.System.Molecules(); err != nil {
		return pipeline.Invalid("file", "%w", err)
	}
	return nil
}

func (s *importFlow) Run(ctx *pipeline.Context) error {
	header, state, err := s.read()
	if err != nil {
		return err
	}
	stream.Announce(ctx, stream.SystemHeader{}, header.Warnings)
	return s.Flow.Write(header, stream.TensorRows(state)...)
}
