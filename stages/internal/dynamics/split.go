package dynamics

import (
	"fmt"
	"math"

	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// SplitStage is the stage "split".
var SplitStage = pipeline.Define[split](pipeline.Info{
	Name: "split", Version: 2, Cheap: true,
	Doc: "Deals whole replicas to training, validation and evaluation, so that no estimate uses frames correlated with those a flow has seen. Shares are relative to their sum.",
})

type split struct {
	TrainShare      float64 `key:"train" default:"0.45" min:"0" max:"1e9" doc:"share of the replicas to train on"`
	ValidationShare float64 `key:"validation" default:"0.1" min:"0" max:"1e9" doc:"share that training watches"`
	EvalShare       float64 `key:"eval" default:"0.45" min:"0" max:"1e9" doc:"share to estimate from"`

	Frames     pipeline.In[stream.Ensemble, stream.Frame]  `port:"frames" doc:"the frames to deal out"`
	Train      pipeline.Out[stream.Ensemble, stream.Frame] `port:"train" doc:"frames to train on"`
	Validation pipeline.Out[stream.Ensemble, stream.Frame] `port:"validation" doc:"frames for the held-out loss"`
	Eval       pipeline.Out[stream.Ensemble, stream.Frame] `port:"eval" doc:"frames for estimates"`
}

func (s *split) Validate() error {
	if s.TrainShare+s.ValidationShare+s.EvalShare == 0 {
		return pipeline.Invalid("train", "all three shares are zero")
	}
	return nil
}

// Apportion gives each share that is not zero one replica, and the rest one by one to whichever is furthest behind.
func Apportion(replicas int, shares [3]float64) (counts [3]int, err error) {
	left, total := replicas, shares[0]+shares[1]+shares[2]
	for part, share := range shares {
		if share > 0 {
			counts[part], left = 1, left-1
		}
	}
	if left < 0 {
		return counts, fmt.Errorf("the frames come from %d replicas, but each part needs a whole one: raise replicas to at least %d", replicas, replicas-left)
	}
	for ; left > 0; left-- {
		neediest, most := 0, math.Inf(-1)
		for part, share := range shares {
			if need := share/total*float64(replicas) - float64(counts[part]); need > most {
				neediest, most = part, need
			}
		}
		counts[neediest]++
	}
	return counts, nil
}

// splitCheckpoint keeps the replicas seen, in order: after an earlier split they are not numbered from 0.
type splitCheckpoint struct {
	Replicas []int32 `col:"replicas" doc:"in order of appearance"`
}

func (s *split) Run(ctx *pipeline.Context) error {
	ensemble, err := s.Frames.Header()
	if err != nil {
		return err
	}
	counts, err := Apportion(ensemble.Replicas, [3]float64{s.TrainShare, s.ValidationShare, s.EvalShare})
	if err != nil {
		return err
	}
	seen, _, err := pipeline.Restore[splitCheckpoint](ctx)
	if err != nil {
		return err
	}
	outputs := [3]*pipeline.Out[stream.Ensemble, stream.Frame]{&s.Train, &s.Validation, &s.Eval}
	var byRank []*pipeline.Out[stream.Ensemble, stream.Frame]
	for part := range outputs {
		header := ensemble
		header.Replicas, header.Offset = counts[part], ensemble.Offset+len(byRank)
		if err := outputs[part].Start(header); err != nil {
			return err
		}
		for range counts[part] {
			byRank = append(byRank, outputs[part])
		}
	}
	ranks := map[int]int{}
	for rank, replica := range seen.Replicas {
		ranks[int(replica)] = rank
	}
	for frame, err := range s.Frames.Rows() {
		if err != nil {
			return err
		}
		if _, known := ranks[frame.Replica]; !known {
			if len(ranks) == len(byRank) {
				return fmt.Errorf("the frames hold more than the %d replicas that their header names", len(byRank))
			}
			ranks[frame.Replica], seen.Replicas = len(seen.Replicas), append(seen.Replicas, int32(frame.Replica))
		}
		if err := byRank[ranks[frame.Replica]].Send(frame); err != nil {
			return err
		}
		if ctx.Due() {
			if err := pipeline.Save(ctx, seen); err != nil {
				return err
			}
		}
	}
	return nil
}
