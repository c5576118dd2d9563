package cli

import (
	"fmt"
	"io"
	"iter"

	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages"
)

// callsSource is the name by which export knows a calculator's stored answers.
const callsSource = "calls"

func hasCalls(folder *pipeline.Folder) bool {
	next, stop := iter.Pull2(folder.Calls())
	defer stop()
	_, damage, found := next()
	return found || damage != nil
}

// writeCalls writes them as extended XYZ, in ASE's units.
func (o *exportOptions) writeCalls(folder *pipeline.Folder, chosen bool) error {
	if chosen && o.format != "xyz" {
		return badInput(fmt.Errorf("a calculator's calls are written as extended XYZ, not as %s; give -o calls.extxyz", o.format))
	}
	return o.create(o.output, func(out io.Writer) error {
		for frame, err := range stages.StoredCalls(folder) {
			if err == nil {
				_, err = out.Write(frame.Append(nil))
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}
