// Package stages lists the nodes that a pipeline can name, and the streams between them. The stages are in
// the folders below, by subject and one to a file. The mathematics is in packages physics and flows.
package stages

import (
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/calculators"
	"github.com/rigidflow/rigidflow/stages/internal/dynamics"
	"github.com/rigidflow/rigidflow/stages/internal/estimates"
	"github.com/rigidflow/rigidflow/stages/internal/flows"
	"github.com/rigidflow/rigidflow/stages/internal/laboratory"
	"github.com/rigidflow/rigidflow/stages/internal/screening"
	"github.com/rigidflow/rigidflow/stages/internal/stability"
	"github.com/rigidflow/rigidflow/stages/internal/structures"
)

// Registry returns the built-in stages, in the order in which data flows through them.
// A program may append its own.
func Registry() pipeline.Registry {
	return pipeline.Registry{
		// Systems.
		structures.GAFFStage,
		structures.CrystalStage,
		structures.TetrahedronStage,
		dynamics.CellStage,

		// Static crystals.
		screening.ScreenStage,
		screening.ShortlistStage,
		screening.CandidateStage,
		screening.HarmonicStage, screening.CorrectionsStage,

		// Calculators.
		calculators.CalculatorStage,
		calculators.RelaxStage,
		calculators.DisplaceStage,
		calculators.PhononsStage,
		calculators.LearnStage,
		calculators.FitStage,
		structures.UsePotentialStage,
		calculators.UnseenStage,

		// Sampling.
		dynamics.EquilibrateStage,
		dynamics.MDStage,
		dynamics.ImportStage,
		dynamics.SplitStage,

		// Flows.
		flows.TrainStage,
		flows.ImportFlowStage,
		flows.EvaluateStage,
		flows.ImportWorksStage,
		flows.ScoreStage,

		// Estimates.
		estimates.BootstrapStage,
		estimates.SampleStage,
		estimates.MBARStage,
		flows.AbsoluteStage,
		stability.CurveStage,
		laboratory.StructuresStage, laboratory.VapourStage, laboratory.WaterStage,
		stability.GibbsStage,
		stability.RankStage,
		estimates.CoverageStage,
		estimates.ReportStage,
	}
}
