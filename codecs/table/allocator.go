package table

import "github.com/apache/arrow/go/v15/arrow/memory"

// Arrow v15 enlarges its buffer of repetition levels by 64 bytes for every row of a list, and copies it each time,
// which takes quadratic time. That buffer comes from the default allocator, which no option of the writer replaces.
func init() { memory.DefaultAllocator = doubling{memory.DefaultAllocator} }

// doubling is an allocator that leaves room to grow.
type doubling struct{ memory.Allocator }

func (d doubling) Reallocate(size int, b []byte) []byte {
	if size <= cap(b) {
		return b[:size]
	}
	larger := d.Allocate(max(size, 2*cap(b)))
	copy(larger, b)
	d.Free(b)
	return larger[:size]
}
