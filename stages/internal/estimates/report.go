package estimates

import "github.com/rigidflow/rigidflow/pipeline"

// ReportStage is the stage "report".
var ReportStage = pipeline.Define[report](pipeline.Info{
	Name: "report", Version: 1, Cheap: true,
	Doc: "Gathers the rows of many nodes, and of all their variants, into one table with a column for the node and for each matrix axis. Every run has a report.html, with or without this stage.",
})

type report struct {
	Rows  pipeline.GatherTables `port:"rows" doc:"a list of nodes or ports, or \"*\" for all that give results"`
	Table pipeline.OutTable     `port:"table" doc:"their rows; a cell is null where its row has no such column or axis"`
}

func (s *report) Run(*pipeline.Context) error {
	merged, err := s.Rows.Merge()
	if err != nil {
		return err
	}
	return s.Table.Write(merged)
}
