// Package toy holds small stages with which the engine is tested.
package toy

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/rigidflow/rigidflow/pipeline"
)

// Stages returns the toy stages.
func Stages() pipeline.Registry {
	return pipeline.Registry{
		pipeline.Define[origin](pipeline.Info{Name: "origin", Version: 1, Doc: "Makes one number.", Cheap: true}),
		pipeline.Define[walk](pipeline.Info{Name: "walk", Version: 1, Doc: "Takes random steps."}),
		pipeline.Define[mix](pipeline.Info{Name: "mix", Version: 1, Doc: "Hashes one or two streams as they come."}),
		pipeline.Define[deal](pipeline.Info{Name: "deal", Version: 1, Doc: "Deals rows to two outputs.", Cheap: true}),
		pipeline.Define[total](pipeline.Info{Name: "total", Version: 1, Doc: "Hashes whole streams.", Cheap: true}),
	}
}

// Header names a stream's length, so it changes when the stream is extended.
type Header struct {
	Length int `json:"length"`
}

// Point is a row.
type Point struct {
	Index int       `col:"index" doc:"position in the stream"`
	Value uint64    `col:"value" doc:"a hash"`
	Trail []float32 `col:"trail" unit:"nm" doc:"a list of varying length"`
}

// Total is a result.
type Total struct {
	Rows int    `col:"rows" doc:"rows read"`
	Hash uint64 `col:"hash" doc:"depends on every row and on their order"`
}

func hash(a, b uint64) uint64 {
	x := (a ^ b + 0x9e3779b97f4a7c15) * 0xbf58476d1ce4e5b9
	return x ^ x>>29
}

func (p Point) next(with uint64) Point {
	value := hash(p.Value, with)
	return Point{p.Index + 1, value, []float32{float32(value % 97), 1, 2}[:value%4]}
}

type origin struct {
	File  pipeline.File               `key:"file" default:"zero" choices:"zero" doc:"its bytes are hashed"`
	Label string                      `key:"label" doc:"its bytes are hashed too"`
	Point pipeline.Out[Header, Point] `port:"point" doc:"one row"`
}

func (s *origin) Run(*pipeline.Context) (err error) {
	var data []byte
	if s.File.Path != "" {
		if data, err = os.ReadFile(s.File.Path); err != nil {
			return err
		}
	}
	var p Point
	for _, b := range append(data, s.Label...) {
		p.Value = hash(p.Value, uint64(b))
	}
	return s.Point.Write(Header{1}, p)
}

// pace is how a stage dawdles and fails.
type pace struct {
	Pause  int    `key:"pause" min:"0" unit:"µs" doc:"sleep after each row"`
	Every  int    `key:"every" default:"10" min:"1" doc:"rows between the checkpoints that are made whatever the clock says"`
	FailAt int    `key:"fail_at" doc:"fail at this row"`
	How    string `key:"how" default:"error" choices:"error,panic,parallel,hang" doc:"how to fail"`
}

// after is called with each row that has been sent.
func (p pace) after(ctx *pipeline.Context, at Point, last bool) error {
	time.Sleep(time.Duration(p.Pause) * time.Microsecond)
	if at.Index == p.FailAt {
		switch p.How {
		case "panic":
			panic("as asked")
		case "parallel":
			ctx.Parallel(8, func(_, i int) { _ = make([]int, 5)[i] })
		case "hang":
			time.Sleep(time.Hour)
		}
		return fmt.Errorf("row %d went wrong", at.Index)
	}
	if ctx.Due() || at.Index%p.Every == 0 || last {
		return pipeline.Save(ctx, at)
	}
	return nil
}

type walk struct {
	Steps int `key:"steps" default:"25" min:"1" length:"true" doc:"rows to make"`
	pace
	From   pipeline.In[Header, Point]  `port:"from" optional:"true" doc:"starts from its last row"`
	Points pipeline.Out[Header, Point] `port:"points" doc:"the walk"`
}

func (s *walk) Validate() error {
	if s.FailAt > s.Steps {
		return pipeline.Invalid("fail_at", "is past the last of %d steps", s.Steps)
	}
	return nil
}

func (s *walk) Run(ctx *pipeline.Context) error {
	at, resumed, err := pipeline.Restore[Point](ctx)
	if err == nil && !resumed && s.From.Connected() {
		var rows []Point
		if _, rows, err = s.From.All(); len(rows) > 0 {
			at.Value = rows[len(rows)-1].Value
		}
	}
	err = errors.Join(err, s.Points.Start(Header{s.Steps}))
	for at.Index < s.Steps && err == nil {
		var parts [4]uint64
		ctx.Parallel(len(parts), func(_, i int) { parts[i] = hash(ctx.Seed(), uint64(4*at.Index+i)) })
		at = at.next(parts[0] + parts[1] + parts[2] + parts[3])
		ctx.Progress(at.Index, s.Steps)
		if err = s.Points.Send(at); err == nil {
			err = s.after(ctx, at, at.Index == s.Steps)
		}
	}
	return err
}
