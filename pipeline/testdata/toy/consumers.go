package toy

import (
	"errors"
	"io"

	"github.com/rigidflow/rigidflow/pipeline"
)

type mix struct {
	Batch int `key:"batch" default:"1" min:"1" doc:"rows of a to take at once"`
	pace
	A      pipeline.In[Header, Point]  `port:"a" doc:"read to its end"`
	B      pipeline.In[Header, Point]  `port:"b" optional:"true" doc:"read in step with a, while it lasts"`
	Points pipeline.Out[Header, Point] `port:"points" doc:"a row for each batch"`
}

func (s *mix) Run(ctx *pipeline.Context) error {
	at, _, err := pipeline.Restore[Point](ctx)
	if err := errors.Join(err, s.Points.Start(Header{})); err != nil {
		return err
	}
	for batch, err := range s.A.Batches(s.Batch) {
		if err == nil && s.B.Connected() {
			var more []Point
			more, err = s.B.Next(1)
			batch = append(batch, more...)
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		at = at.next(digest(ctx.Seed(), batch))
		if err := s.Points.Send(at); err != nil {
			return err
		}
		if err := s.after(ctx, at, false); err != nil {
			return err
		}
	}
	return nil
}

func digest(h uint64, rows []Point) uint64 {
	for _, p := range rows {
		h = hash(h, p.Value+uint64(p.Index))
		for _, x := range p.Trail {
			h = hash(h, uint64(x))
		}
	}
	return h
}

type deal struct {
	Points pipeline.In[Header, Point]  `port:"points" doc:"the rows"`
	Even   pipeline.Out[Header, Point] `port:"even" doc:"those of even index"`
	Odd    pipeline.Out[Header, Point] `port:"odd" doc:"the others"`
}

func (s *deal) Run(*pipeline.Context) error {
	header, err := s.Points.Header()
	if err := errors.Join(err, s.Even.Start(header), s.Odd.Start(header)); err != nil {
		return err
	}
	for p, err := range s.Points.Rows() {
		if err == nil {
			err = [2]*pipeline.Out[Header, Point]{&s.Even, &s.Odd}[p.Index%2].Send(p)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

type total struct {
	Of    pipeline.Gather[Header, Point]         `port:"of" doc:"the streams"`
	Total pipeline.Out[pipeline.NoHeader, Total] `port:"total" result:"totals" doc:"one row"`
}

func (s *total) Run(ctx *pipeline.Context) error {
	var sum Total
	for _, in := range s.Of {
		header, rows, err := in.All()
		if err != nil {
			return err
		}
		if len(rows) == 0 {
			ctx.Warnf("%s sent no rows", in.Source().Node)
		}
		sum = Total{sum.Rows + len(rows), digest(sum.Hash+uint64(header.Length), rows)}
	}
	return s.Total.Send(sum)
}
