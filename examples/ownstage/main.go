// Command ownstage is rigidflow with one more stage. It has every command of the original.
package main

import (
	"math"
	"os"

	"github.com/rigidflow/rigidflow/cli"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages"
)

// wander measures how far the molecules stray from their sites.
type wander struct {
	Threshold float64 `key:"threshold" default:"0.05" above:"0" unit:"nm" doc:"a molecule further from its site than this has strayed"`

	Frames pipeline.In[stages.Ensemble, stages.Frame] `port:"frames" doc:"frames at one temperature"`
	Spread pipeline.Out[pipeline.NoHeader, spread]    `port:"spread" result:"spreads" doc:"one row"`
}

type spread struct {
	RMS     float64 `col:"rms" unit:"nm" doc:"root mean square distance of a molecule from its site"`
	Strayed float64 `col:"strayed" doc:"share of the distances above the threshold"`
}

func (s *wander) Run(*pipeline.Context) error {
	ensemble, err := s.Frames.Header()
	if err != nil {
		return err
	}
	var squares, strayed, count float64
	for frame, err := range s.Frames.Rows() { // as they are made
		if err != nil {
			return err
		}
		for m, site := range ensemble.System.Sites {
			square := 0.0
			for axis, x := range site.Centre {
				square += math.Pow(float64(frame.Centres[3*m+axis])-x, 2)
			}
			if squares, count = squares+square, count+1; square > s.Threshold*s.Threshold {
				strayed++
			}
		}
	}
	return s.Spread.Send(spread{math.Sqrt(squares / count), strayed / count})
}

func app() cli.App {
	own := pipeline.Define[wander](pipeline.Info{Name: "wander", Version: 1, Doc: "Measures how far molecules stray.", Cheap: true})
	return cli.App{Name: "ownstage", Stages: append(stages.Registry(), own)}
}

func main() { os.Exit(cli.Main(app(), os.Args[1:])) }
