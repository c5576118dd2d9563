package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

type summaryRow struct {
	Node      string   `col:"node"`
	Table     string   `col:"table"`
	Column    string   `col:"column"`
	Runs      int      `col:"runs"`
	Mean      float64  `col:"mean"`
	Deviation float64  `col:"deviation"`
	Error     float64  `col:"error"`
	RowError  float64  `col:"row_error"`
	Warnings  []string `col:"warnings"`
	Estimator string   `col:"estimator" optional:"true"`
	Ensemble  string   `col:"ensemble" optional:"true"`
	Target    float64  `col:"t_target" optional:"true"`
}

func (row summaryRow) heading() string {
	text := strings.Join(strings.Fields(fmt.Sprintf("%s of %s %s %s", row.Column, strings.ToUpper(row.Estimator), row.Ensemble, row.Table)), " ")
	if row.Target > 0 {
		text += fmt.Sprintf(" at %.6g K", row.Target)
	}
	return text
}

func (r *run) seedSheet() sheet {
	s := sheet{
		Title: "Mean and spread over seeds",
		Note: "The spread is one standard deviation over the seeds, and the mean's error two of the mean, which is rough for a few seeds. " +
			"It leaves out the noise of whatever they share, such as frames; a single row's own error has that, and leaves out the seeds.",
		Columns: []heading{{"node", false}, {"mean", true}, {"spread", true}, {"a row's error", true}, {"seeds", true}},
	}
	for _, rows := range groupBy(readResults[summaryRow](r, "summary"), summaryRow.heading) {
		slices.SortStableFunc(rows, func(a, b summaryRow) int { return compareNames(a.Node, b.Node) })
		scale, unit := 1.0, ""
		if strings.HasSuffix(rows[0].Column, "ess") {
			scale, unit = 100, "%"
		}
		var decimals precision
		for _, row := range rows {
			decimals.admit(scale * row.Error)
		}
		plain := func(x float64) string {
			if math.IsNaN(x) {
				return ""
			} else if decimals == 0 {
				return fmt.Sprintf("%.2g%s", scale*x, unit)
			}
			return fmt.Sprintf("%.*f%s", int(decimals), scale*x, unit)
		}
		for _, row := range rows {
			s.add(row.Warnings, row.Node, decimals.format(scale*row.Mean, scale*row.Error)+unit, plain(row.Deviation), plain(row.RowError), fmt.Sprint(row.Runs))
		}
		s.Rows[len(s.Rows)-len(rows)].Group = rows[0].heading()
	}
	return s
}

// compareNames orders variants with their whole numbers by size, so that 32 comes before 128.
func compareNames(a, b string) int {
	return slices.CompareFunc(strings.Split(a, "@"), strings.Split(b, "@"), func(x, y string) int {
		m, errM := strconv.Atoi(x)
		n, errN := strconv.Atoi(y)
		if errM == nil && errN == nil {
			return cmp.Compare(m, n)
		}
		return cmp.Compare(x, y)
	})
}
