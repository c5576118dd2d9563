package calculators

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/rigidflow/rigidflow/codecs/extxyz"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/calculator"
	"github.com/rigidflow/rigidflow/physics/learned"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// FitStage is the stage "fit".
var FitStage = pipeline.Define[fit](pipeline.Info{
	Name: "fit", Version: 1,
	Doc: "Fits a potential for one compound to frames that were labelled elsewhere, with no calculator. Every fifth frame is first kept back, and gives the error.",
})

type fit struct {
	Frames pipeline.File `key:"frames" required:"true" doc:"extended XYZ with a cell, an energy and forces, and best a stress, in ASE's units"`

	Systems   pipeline.Gather[stream.SystemHeader, stream.SiteRow]    `port:"systems" doc:"the crystals that it is for, which give the force field under it"`
	Potential pipeline.Out[stream.PotentialHeader, stream.LearnedRow] `port:"potential" doc:"one row for each crystal"`
	Rounds    pipeline.Out[pipeline.NoHeader, RoundRow]               `port:"rounds" result:"learning" doc:"one row, of the frames that were kept back"`
}

func (s *fit) Validate() error {
	_, err := readFrames(&s.Frames)
	return err
}

func (s *fit) Run(ctx *pipeline.Context) error {
	ctx.Absent() // a crystal that failed is accounted for where crystals are compared
	var crystals []physics.System
	var rows []stream.LearnedRow
	for _, in := range s.Systems {
		header, err := in.Header()
		if err == nil {
			header.System, err = calculator.Flexible(header.System)
		}
		if err != nil {
			return err
		}
		crystals, rows = append(crystals, header.System), append(rows, stream.LearnedRow{Structure: header.System.Name})
	}
	if crystals == nil {
		return errors.New("there is no crystal to fit a potential for")
	}
	frames, err := labelledFrames(&s.Frames, crystals)
	if err != nil {
		return err
	}
	ctx.Notef("fitting %d frames", len(frames))
	potential, round, err := learned.FitGiven(ctx, crystals, frames, filepath.Base(s.Frames.Name))
	if ctx.Err() != nil {
		return pipeline.ErrInterrupted
	} else if err != nil {
		return fmt.Errorf("%s: %w", s.Frames.Name, err)
	}
	for k := range rows {
		rows[k].Sigma = round.Sigma
	}
	return errors.Join(s.Rounds.Write(pipeline.NoHeader{}, roundRow(round)), s.Potential.Write(stream.PotentialHeader{Potential: potential}, rows...))
}

// readFrames returns those of the key frames, if it has a file.
func readFrames(file *pipeline.File) (frames []extxyz.Frame, _ error) {
	if file == nil {
		return nil, nil
	}
	text, err := os.Open(file.Path)
	if err != nil {
		return nil, pipeline.Invalid("frames", "%w", err)
	}
	defer func() { _ = text.Close() }() // it was only read
	for reader := extxyz.NewReader(text); ; {
		frame, err := reader.Next()
		switch {
		case errors.Is(err, io.EOF) && frames != nil:
			return frames, nil
		case errors.Is(err, io.EOF):
			err = errors.New("the file is empty")
		case err == nil && frame.Result == nil:
			err = errors.New("it has no energy and forces")
		case err == nil:
			err = frame.Result.Validate(len(frame.Positions))
		}
		if err != nil {
			return nil, pipeline.Invalid("frames", "%s, frame %d: %w", file.Name, len(frames)+1, err)
		}
		frames = append(frames, frame)
	}
}

// labelledFrames finds the crystals' molecules in them, and refuses what should not be fitted.
func labelledFrames(file *pipeline.File, crystals []physics.System) (all []learned.Labelled, _ error) {
	frames, err := readFrames(file)
	if frames == nil {
		return nil, err
	}
	for k, frame := range frames {
		labelled, err := learned.Recognise(crystals, frame.Structure, *frame.Result)
		if err != nil {
			return nil, fmt.Errorf("%s, frame %d: %w", file.Name, k+1, err)
		}
		all = append(all, labelled)
	}
	if err := learned.CheckGiven(all); err != nil {
		return nil, fmt.Errorf("%s: %w", file.Name, err)
	}
	return all, nil
}
