package transformer

import "github.com/rigidflow/rigidflow/flows/internal/nn"

// In each head, molecule i attends to molecule j with the logit key(i)·query(j). Logits have a
// row per j and a column per head and i; values have a row per j and a column per head and feature.

// attend adds the sum of eight heads to total, and uses up the logits.
func (c *conditioner) attend(t *nn.Tape, total, logits, values nn.Var) {
	t.Softmax(logits, logitScale)
	// With a row per j and head, the sums over both are one product.
	t.MulAdd(total, values.Reshape(c.n*heads, c.n).T(), logits.Reshape(c.n*heads, c.padded))
}

// setForm multiplies out each head's queries and keys to a bilinear form. It leaves out
// the queries' bias, which adds the same to all logits of a softmax.
func (c *conditioner) setForm(t *nn.Tape, form, keys, queries nn.Var) {
	rows, _ := form.Shape()
	width, _ := keys.Shape()
	for h := range heads {
		t.Mul(form.Cols(h*width, (h+1)*width), head(queries.Rows(0, rows), h), head(keys, h).T())
	}
}

func head(projection nn.Var, h int) nn.Var { return projection.Cols(h*headWidth, (h+1)*headWidth) }

func (c *conditioner) bilinearLogits(t *nn.Tape, x, form nn.Var) nn.Var {
	rows, cols := form.Shape()
	right := t.Product(form.Reshape(rows*heads, cols/heads), x.Rows(0, cols/heads))
	return t.Product(x.Rows(0, rows).Cols(0, c.n).T(), right.Reshape(rows, heads*c.padded))
}

func (c *conditioner) geometryLogits(t *nn.Tape, geometry, form nn.Var) nn.Var {
	logits := c.bilinearLogits(t, geometry, form)
	if c.fromRotations {
		return t.Times(logits, logits)
	}
	return logits
}

func (c *conditioner) factoredLogits(t *nn.Tape, x, keyWeights, queryWeights nn.Var) nn.Var {
	keys, queries := t.Product(keyWeights.T(), x).T(), t.Product(queryWeights.T(), x).Cols(0, c.n).T()
	logits := t.New(c.n, heads*c.padded)
	for h := range heads {
		t.Mul(logits.Cols(h*c.padded, (h+1)*c.padded), head(queries, h), head(keys, h).T())
	}
	return logits
}

// sumHeads adds up the weights of the uniform heads, which all see the same mean.
func (c *conditioner) sumHeads(t *nn.Tape, sum, weights nn.Var) {
	t.Copy(sum, weights.Cols(0, c.n))
	for h := 1; h < heads; h++ {
		t.Add(sum, weights.Cols(h*c.n, (h+1)*c.n))
	}
}

// setUniform sets each column of total to the values of the mean features.
func (c *conditioner) setUniform(t *nn.Tape, total, x, weights nn.Var) {
	mean := t.Product(x.Cols(0, c.n), c.average.T())
	t.Mul(total, t.Product(mean.T(), weights).T(), c.ones)
}

// setIdentityValues applies a linear layer to the identity matrix: each row of weights plus the bias.
func (c *conditioner) setIdentityValues(t *nn.Tape, values, weights nn.Var) {
	t.Copy(values, weights.Rows(0, c.n))
	t.MulAdd(values, c.ones.Cols(0, c.n).T(), weights.Rows(c.n, c.n+1))
}
