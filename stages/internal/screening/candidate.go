package screening

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
	"github.com/rigidflow/rigidflow/stages/internal/structures"
)

// CandidateStage is the stage "candidate".
var CandidateStage = pipeline.Define[candidate](pipeline.Info{
	Name: "candidate", Version: 1, Cheap: true,
	Doc: "Takes one crystal from a shortlist and repeats its cell. If the shortlist lacks it, the node is passed over with all that follows it.",
})

type candidate struct {
	Place     int    `key:"place" min:"1" doc:"the rank on the shortlist, from 1"`
	Name      string `key:"name" doc:"in place of place: the structure's name"`
	Molecules int    `key:"molecules" default:"2" min:"2" max:"20000" doc:"take the most nearly round supercell of about so many molecules that keeps the symmetry"`
	Given     bool   `key:"given" since:"3" doc:"take the structure as its file has it, neither relaxed nor repeated, for a calculator; the screen needs keep_given"`

	Shortlist pipeline.In[pipeline.NoHeader, ChosenRow]              `port:"shortlist" doc:"the crystals"`
	System    pipeline.Out[stream.SystemHeader, stream.SiteRow]      `port:"system" doc:"the crystal, in its static cell"`
	Species   pipeline.Out[pipeline.NoHeader, structures.SpeciesRow] `port:"species" result:"species" doc:"its molecules, with their symmetry numbers"`
}

func (s *candidate) Validate() error {
	if (s.Place == 0) == (s.Name == "") {
		return errors.New("give either place or name")
	}
	return nil
}

func (s *candidate) Run(*pipeline.Context) error {
	_, rows, err := s.Shortlist.All()
	if err != nil {
		return err
	}
	k := slices.IndexFunc(rows, func(r ChosenRow) bool { return r.Structure == s.Name || s.Name == "" && r.Place == s.Place })
	switch {
	case k < 0 && s.Name != "":
		return fmt.Errorf("no candidate is named %q", s.Name)
	case k < 0:
		return pipeline.PassOver("the shortlist is not that long")
	case rows[k].Place == 0:
		return pipeline.PassOver("%s is not on the shortlist: %s", s.Name, rows[k].Reason)
	}
	if s.Given {
		return s.sendGiven(rows[k])
	}
	header := stream.SystemHeader{Warnings: rows[k].Warnings, Tags: rows[k].Tags}
	if err := json.Unmarshal([]byte(rows[k].System), &header.System); err != nil {
		return err
	}
	header.System.Name = rows[k].Structure
	whole, err := crystal.Of(header.System).Roundest(s.Molecules)
	if err == nil && len(whole.Sites) == 1 {
		whole, err = whole.Repeat([3]int{2, 2, 2})
	}
	if err != nil {
		return err
	}
	header.System = whole.System(header.System.Interactions)
	if err := s.Species.Write(pipeline.NoHeader{}, structures.Built{SystemHeader: header}.Species()...); err != nil {
		return err
	}
	return s.System.Write(header, stream.SiteRows(header.System)...)
}

func (s *candidate) sendGiven(row ChosenRow) error {
	var header stream.SystemHeader
	if row.Given == "" {
		return errors.New("given needs a screen with keep_given")
	} else if err := json.Unmarshal([]byte(row.Given), &header); err != nil {
		return err
	}
	header.System.Name = row.Structure
	return errors.Join(s.Species.Write(pipeline.NoHeader{}), s.System.Write(header, stream.SiteRows(header.System)...))
}
