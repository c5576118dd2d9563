package structure

import (
	"slices"
	"strings"
)

// cifBlock holds the values of the wanted tags in one data block.
type cifBlock map[string][]token

// column returns the values of the first of the tags that has any.
func (b cifBlock) column(tags ...string) []token {
	for _, tag := range tags {
		if values := b[tag]; len(values) > 1 || len(values) == 1 && !values[0].absent() {
			return values
		}
	}
	return nil
}

// value returns one row of a column, or an absent token.
func (b cifBlock) value(row int, tags ...string) token {
	if values := b.column(tags...); row < len(values) {
		return values[row]
	}
	return token{}
}

func (r *cifReader) block() (cifBlock, error) {
	block := cifBlock{}
	for first := true; r.current.line > 0 && (first || !r.current.hasPrefix("data_")); first = false {
		var err error
		switch t := r.current; {
		case t.hasPrefix("loop_"):
			if err = r.advance(); err == nil {
				err = r.items(block, true)
			}
		case t.hasPrefix("_"):
			err = r.items(block, false)
		case t.isValue():
			err = r.expected("a tag, loop_ or data_", t.text)
		default:
			err = r.advance()
		}
		if err != nil {
			return nil, err
		}
	}
	return block, nil
}

// items reads one tag and its value, or a loop's tags and rows.
func (r *cifReader) items(block cifBlock, loop bool) error {
	var tags []string   // "" for one that is not wanted
	var earlier []token // the value that a single tag had already
	start, last := r.current, r.line
	for r.current.hasPrefix("_") && (loop || len(tags) == 0) {
		tag := strings.ReplaceAll(strings.ToLower(r.current.text), ".", "_")
		if values, twice := block[tag]; twice && (loop || len(values) != 1) {
			return r.errorf("%s is given twice", tag)
		}
		if len(tags) == maxLine {
			return r.errorf("a loop has more than the limit of %d tags", maxLine)
		}
		if slices.Contains(cifWanted, tag) {
			earlier, block[tag] = block[tag], nil
		} else {
			tag = ""
		}
		tags = append(tags, tag)
		if err := r.advance(); err != nil {
			return err
		}
	}
	if len(tags) == 0 {
		return r.expected("a tag after loop_", start.text)
	}
	n := 0
	for ; r.current.isValue() && (loop || n == 0); n++ {
		tag := tags[n%len(tags)]
		value, err := r.value(tag, loop)
		if err != nil {
			return err
		}
		if last = value.line; earlier != nil && !earlier[0].absent() && earlier[0].text != value.text {
			return r.errorAt(value.line, "%s is given twice", tag)
		}
		if tag != "" {
			if block[tag] = append(block[tag], value); len(block[tag]) > MaxAtoms {
				return r.errorAt(value.line, "a loop has more rows than the limit of %d", MaxAtoms)
			}
		}
	}
	if n%len(tags) != 0 {
		return r.errorAt(last, "the loop that begins on line %d is truncated or lacks a value: its %d values do not fill rows of %d", start.line, n, len(tags))
	}
	if n == 0 && !loop {
		return r.errorAt(start.line, "%s has no value; is the file truncated?", excerpt(start.text))
	}
	return nil
}

// value reads one value. People leave out the quotes around P 21/c and x, y, z, so the words of such a one are joined.
func (r *cifReader) value(tag string, loop bool) (token, error) {
	for value := r.current; ; value.text += " " + r.current.text {
		err := r.advance()
		more := r.current.isValue() && r.current.line == value.line && !value.quoted && !r.current.quoted && len(value.text) < 200
		unfinished := slices.Contains(cifOperations, tag) && (strings.HasSuffix(value.text, ",") || strings.HasPrefix(r.current.text, ","))
		if err != nil || !more || loop && !unfinished {
			return value, err
		}
	}
}
