package calculators

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/codecs/extxyz"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/calculator"
	"github.com/rigidflow/rigidflow/physics/learned"
	"github.com/rigidflow/rigidflow/physics/warning"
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
		crystals, rows = append(crystals, header.System), append(rows, stream.LearnedRow{Structure: header.System.Name, Warnings: header.Warnings, Tags: header.Tags})
	}
	if crystals == nil {
		return errors.New("there is no crystal to fit a potential for")
	}
	frames, leftOut, err := labelledFrames(&s.Frames, crystals)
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
		warning.Append(&rows[k].Warnings, &rows[k].Tags, leftOut)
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

// labelledFrames finds the crystals' molecules in them. It leaves out a few that should not be fitted, and says so. More than a tenth are an error.
func labelledFrames(file *pipeline.File, crystals []physics.System) (kept []learned.Labelled, _ warning.List, _ error) {
	frames, err := readFrames(file)
	if frames == nil {
		return nil, nil, err
	}
	var found []learned.Labelled
	var numbers []int
	reasons := map[int]string{}
	for k, frame := range frames {
		if labelled, err := learned.Recognise(crystals, frame.Structure, *frame.Result); err != nil {
			reasons[k+1] = err.Error()
		} else {
			found, numbers = append(found, labelled), append(numbers, k+1)
		}
	}
	faults, err := learned.CheckGiven(found)
	for k, frame := range found {
		if faults[k] == "" {
			kept = append(kept, frame)
		} else {
			reasons[numbers[k]] = faults[k]
		}
	}
	bad := slices.Sorted(maps.Keys(reasons))
	switch {
	case 10*len(bad) > len(frames):
		return nil, nil, fmt.Errorf("%s, frame %d: %s; %d of its %d frames cannot be fitted", file.Name, bad[0], reasons[bad[0]], len(bad), len(frames))
	case err != nil:
		return nil, nil, fmt.Errorf("%s: %w", file.Name, err)
	case len(bad) == 0:
		return kept, nil, nil
	}
	var named []string
	for _, number := range bad[:min(len(bad), 3)] {
		named = append(named, fmt.Sprintf("frame %d, since %s", number, reasons[number]))
	}
	return kept, warning.New(warning.FramesLeftOut, "of %s, the frames %v were not fitted: %s", filepath.Base(file.Name), bad, strings.Join(named, "; ")), nil
}
