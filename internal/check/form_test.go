package check

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"regexp"
	"slices"
	"testing"
)

var failure = regexp.MustCompile(`^\w+\.(Errorf?|Fatalf?|Fail|FailNow)$`)

// fails reports whether one of the statements fails the test, or returns a new error.
func fails(body []ast.Stmt) bool {
	return slices.ContainsFunc(body, func(statement ast.Stmt) bool {
		var last ast.Expr
		switch s := statement.(type) {
		case *ast.ExprStmt:
			last = s.X
		case *ast.ReturnStmt:
			if len(s.Results) > 0 {
				last = s.Results[len(s.Results)-1]
			}
		}
		call, ok := last.(*ast.CallExpr)
		return ok && failure.MatchString(types.ExprString(call.Fun))
	})
}

func isFloat(e ast.Expr, info *types.Info) bool {
	if t := info.TypeOf(e); t != nil {
		basic, ok := t.Underlying().(*types.Basic)
		return ok && basic.Info()&types.IsFloat != 0
	}
	return false
}

func isAbs(e ast.Expr) bool {
	call, ok := e.(*ast.CallExpr)
	return ok && types.ExprString(call.Fun) == "math.Abs"
}

// passedByNaN returns the comparisons of floats whose being true fails a test, and every math.Abs(x) > y.
func passedByNaN(file *ast.File, info *types.Info) (found []*ast.BinaryExpr) {
	var condition func(e ast.Expr)
	condition = func(e ast.Expr) {
		b, ok := ast.Unparen(e).(*ast.BinaryExpr)
		if !ok {
			return
		}
		switch b.Op {
		case token.LOR, token.LAND:
			condition(b.X)
			condition(b.Y)
		case token.LSS, token.LEQ, token.GTR, token.GEQ:
			if isFloat(b.X, info) || isFloat(b.Y, info) {
				found = append(found, b)
			}
		}
	}
	ast.Inspect(file, func(node ast.Node) bool {
		switch n := node.(type) {
		case *ast.IfStmt:
			if fails(n.Body.List) {
				condition(n.Cond)
			}
		case *ast.CaseClause:
			if len(n.List) == 1 && fails(n.Body) {
				condition(n.List[0])
			}
		case *ast.UnaryExpr:
			return n.Op != token.NOT
		case *ast.BinaryExpr:
			if (n.Op == token.GTR || n.Op == token.GEQ) && isAbs(n.X) && !slices.Contains(found, n) {
				found = append(found, n)
			}
		}
		return true
	})
	return found
}

func TestNoTestIsPassedByNaN(t *testing.T) {
	s, files := newSource(t), 0
	s.eachTestFile(func(file *ast.File, info *types.Info) {
		files++
		for _, b := range passedByNaN(file, info) {
			t.Errorf("%s: a NaN passes %s. Write !check.Near(got, want, tolerance) or !(got <= limit)", s.files.Position(b.Pos()), types.ExprString(b))
		}
	})
	if files < 100 {
		t.Errorf("only %d test files were found", files)
	}
}

func TestFormsThatNaNPasses(t *testing.T) {
	s := newSource(t)
	for statement, want := range map[string]int{
		"if math.Abs(x-1) > 0.1 { t.Error() }":             1,
		"if n > 0 || v.Norm() > x { t.Fatalf(``) }":        1,
		"if n == 1 && (x < 1 || x >= 2) { t.Errorf(``) }":  2,
		"switch { case x > 1: t.Fatal() }":                 1,
		"wrong := math.Abs(x) > 1":                         1,
		"if !(v.Norm() <= x) || n > 2 { t.Error() }":       0,
		"if x > 1 { n++ }":                                 0,
		"if !check.Near(x, 1, 0.1) { t.Errorf(`%v`, x) } ": 0,
	} {
		text := `package p; import ("math"; "` + module + `/physics/geom"); func f(x float64, n int, v geom.Vec) {` + statement + "}"
		file, err := parser.ParseFile(s.files, "", text, 0)
		if err != nil {
			t.Fatal(err)
		}
		if got := len(passedByNaN(file, s.typesOf([]*ast.File{file}))); got != want {
			t.Errorf("%s: %d comparisons are refused, want %d", statement, got, want)
		}
	}
}
