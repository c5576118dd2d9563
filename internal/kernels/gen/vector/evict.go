package vector

import (
	"maps"
	"slices"
)

// isLocal reports whether a value is written once and crosses no loop's start or end.
func (k *Kernel) isLocal(id int, life *lifetime) bool {
	return !k.mutable[id] && !slices.ContainsFunc(k.code[life.first:life.last], func(in instruction) bool { return in.op == "loop" || in.op == "end" })
}

// evict makes the local values fit in the registers that the others leave, and returns the new number of stack slots.
// Unlike spill, it moves a value to the stack for only a part of its life: the one whose next use is farthest.
func (k *Kernel) evict(slots int) int {
	room, uses := slices.Repeat([]int{k.Registers()}, len(k.code)), map[int][]int{}
	for id, life := range k.lifetimes() {
		if k.isLocal(id, life) {
			uses[id] = []int{}
			continue
		}
		for at := life.first; at <= life.last; at++ {
			room[at]--
		}
	}
	for at, in := range k.code {
		for _, arg := range in.args {
			if arg.place == inValue && uses[arg.id] != nil {
				uses[arg.id] = append(uses[arg.id], at)
			}
		}
	}

	held, homes := map[int]Vec{}, map[int]Vec{} // by the value's first name
	shrink := func(size int) {
		if size < 0 {
			panic("the variables of a single pass leave no registers")
		}
		for len(held) > size {
			id := slices.MaxFunc(slices.Sorted(maps.Keys(held)), func(a, b int) int { return uses[a][0] - uses[b][0] })
			if _, ok := homes[id]; !ok {
				homes[id] = Vec{k: k, place: inStack, id: slots}
				made := slices.IndexFunc(k.code, func(in instruction) bool { return in.dst == id })
				k.code = slices.Insert(k.code, made+1, instruction{op: "spill", args: []Vec{held[id]}, number: slots})
				slots++
			}
			delete(held, id)
		}
	}
	old := k.code
	k.code = nil
	for at, in := range old {
		args := slices.Clone(in.args)
		missing := func(i int) bool {
			_, ok := held[args[i].id]
			return args[i].place == inValue && uses[args[i].id] != nil && !ok
		}
		in.args = slices.Clone(args)
		folded := -1
		if !slices.ContainsFunc(args, func(v Vec) bool { return v.place != inValue }) {
			if i := slices.IndexFunc(x86Forms[in.op].memory, missing); i >= 0 {
				folded = x86Forms[in.op].memory[i]
				in.args[folded] = homes[args[folded].id]
			}
		}
		for i, arg := range args {
			if i != folded && missing(i) {
				shrink(room[at] - 1)
				held[arg.id] = k.apply("move", homes[arg.id])
			}
			if now, ok := held[arg.id]; ok && i != folded && arg.place == inValue {
				in.args[i] = now
			}
		}
		for _, arg := range args {
			if arg.place == inValue && uses[arg.id] != nil {
				if uses[arg.id] = uses[arg.id][1:]; len(uses[arg.id]) == 0 {
					delete(held, arg.id)
				}
			}
		}
		if uses[in.dst] != nil {
			shrink(room[at] - 1)
			held[in.dst] = Vec{k: k, id: in.dst}
		}
		shrink(room[at])
		k.record(in)
	}
	return slots
}
