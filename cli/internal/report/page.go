package report

import (
	"bytes"
	_ "embed" // the page's template
	"fmt"
	"html/template"
	"regexp"
	"strings"
	"time"

	"github.com/rigidflow/rigidflow/cli/internal/report/figure"
	"github.com/rigidflow/rigidflow/codecs/table"
	"github.com/rigidflow/rigidflow/pipeline"
)

//go:embed page.html
var pageTemplate string

// mostNodes is how many nodes of one stage get figures; a sweep over seeds has dozens that look alike.
const mostNodes = 24

type page struct {
	Name, Summary, YAML, Versions string
	Answer                        *answer
	Alerts                        []string
	Sheets                        []sheet
	Sections                      []section
	Graph                         drawing
	Nodes                         sheet
}

type section struct {
	ID, Title, Lead string
	Groups          []group
	LeftOut         int
}

type group struct {
	Title, Alert string
	figures      []figure.Figure
	Drawings     []drawing
}

// drawing is a finished figure.
type drawing struct {
	Name, Title, Caption string
	// CIF is the file of the crystal that it shows, if any.
	CIF     string
	svg     []byte
	numbers *table.Table
}

// Inline returns the drawing for the page. Whatever wrote the SVG has escaped the text in it.
func (d drawing) Inline() template.HTML { return template.HTML(d.svg) }

func (s *section) add(title string, figures ...figure.Figure) {
	s.Groups = append(s.Groups, group{Title: title, figures: figures})
}

// first returns as many of the nodes as are drawn, and counts the rest.
func (s *section) first(nodes []pipeline.NodeInfo) []pipeline.NodeInfo {
	s.LeftOut += max(0, len(nodes)-mostNodes)
	return nodes[:min(len(nodes), mostNodes)]
}

// fileSet is the report's files by their paths in the run folder.
type fileSet map[string][]byte

var unsafeInName = regexp.MustCompile(`[^a-z0-9_]+`)

// add stores a drawing under a name that is free, and safe on every file system and in a link.
func (files fileSet) add(d *drawing) error {
	base := strings.Trim(unsafeInName.ReplaceAllString(strings.ToLower(d.Name), "-"), "-")
	base = base[:min(len(base), 100)]
	d.Name = base
	for n := 2; files[figureDir+"/"+d.Name+".svg"] != nil; n++ {
		d.Name = fmt.Sprintf("%s-%d", base, n)
	}
	numbers, err := d.numbers.Encode()
	files[figureDir+"/"+d.Name+".svg"], files[figureDir+"/"+d.Name+".parquet"] = d.svg, numbers
	return err
}

// draw finishes a section's figures, and drops those, and the groups, that have nothing to show.
func (files fileSet) draw(s section) (section, error) {
	groups := s.Groups
	s.Groups = nil
	for _, g := range groups {
		for i := range g.Drawings { // those that are no charts
			if err := files.add(&g.Drawings[i]); err != nil {
				return s, err
			}
		}
		for _, f := range g.figures {
			if f.Empty() {
				continue
			}
			d := drawing{Name: f.Name, Title: f.Title, Caption: f.Caption}
			var err error
			if d.svg, err = f.SVG(); err != nil {
				return s, err
			}
			if d.numbers, err = f.Table(); err != nil {
				return s, err
			}
			if err := files.add(&d); err != nil {
				return s, err
			}
			g.Drawings = append(g.Drawings, d)
		}
		if len(g.Drawings) > 0 {
			s.Groups = append(s.Groups, g)
		}
	}
	return s, nil
}

func (r *run) render(sheets []sheet) (fileSet, error) {
	files := fileSet{}
	p := page{
		Name: r.Name, Summary: r.summary(sheets), YAML: r.YAML, Sheets: sheets, Nodes: nodeSheet(r.Nodes),
		Versions: fmt.Sprintf("Computed by %s %s on %s kernels, with seed %d.", r.Program.Name, r.Program.Version, r.Program.Kernel, r.Seed),
	}
	var err error
	if p.Graph, err = graphDrawing(r.Nodes); err != nil {
		return nil, err
	}
	if err := files.add(&p.Graph); err != nil {
		return nil, err
	}
	if p.Answer, err = r.answer(files); err != nil {
		return nil, err
	}
	r.addCIFs(files)
	for _, s := range []section{r.structures(), r.learning(), r.calorimetry(), r.stability(), r.sweeps(), r.training(), r.ensembles(), r.torsions(), r.ladders(), r.rotations()} {
		if s, err = files.draw(s); err != nil {
			return nil, err
		}
		if len(s.Groups) > 0 {
			p.Sections = append(p.Sections, s)
		}
	}
	p.Alerts = r.alerts(sheets)
	layout, err := template.New("page").Parse(pageTemplate)
	if err != nil {
		return nil, err
	}
	var html bytes.Buffer
	err = layout.Execute(&html, p)
	files[pageFile] = html.Bytes()
	return files, err
}

func (r *run) summary(sheets []sheet) string {
	var total time.Duration
	for _, n := range r.Nodes {
		total += n.Compute
	}
	text := fmt.Sprintf("%d nodes, %s of CPU time.", len(r.Nodes), duration(total))
	if r.Profile != "" {
		text = fmt.Sprintf("Profile %s: %s", r.Profile, text)
	}
	for _, s := range sheets {
		if len(s.Warnings) > 0 {
			return text + " Shaded rows carry a warning, and their errors may be too small."
		}
	}
	return text
}
