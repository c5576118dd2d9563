package vector

import "slices"

// Interleave records body n times and takes their operations in turn, so that a core with a short
// queue has n independent chains in sight. No body may read what another writes, or hold a loop.
func (k *Kernel) Interleave(n int, body func(i int)) {
	before := k.code
	bodies := make([][]instruction, n)
	for i := range bodies {
		k.code = nil
		body(i)
		bodies[i] = k.code
	}
	k.code = before
	for slices.ContainsFunc(bodies, func(code []instruction) bool { return len(code) > 0 }) {
		for i, code := range bodies {
			// A load or a comparison stays with the operation that it feeds.
			last := slices.IndexFunc(code, func(in instruction) bool { return in.op != "move" && in.op != "less" })
			if last < 0 {
				last = len(code) - 1
			}
			k.code, bodies[i] = append(k.code, code[:last+1]...), code[last+1:]
		}
	}
}

// SinglePass makes AVX2 do each operation on both halves of the lanes, in place of running the kernel twice.
// That halves the registers, but also the work on integers and the cache lines fetched, and doubles the chains.
func (k *Kernel) SinglePass() { k.singlePass = k.target == avx2 }

// doubleOperations follows each operation by its twin on the upper lanes. Numbers that all lanes share are loaded once.
func (k *Kernel) doubleOperations() {
	upper := map[int]int{}
	shift := func(p Ptr) Ptr {
		if p.base != 0 && p.param.kind == vectorsParam {
			return p.At(Lanes / 2)
		}
		return p
	}
	var code, twins []instruction
	for _, in := range k.code {
		code = append(code, in)
		if in.op == "move" && in.args[0].needsBroadcast() && !k.mutable[in.dst] {
			upper[in.dst] = in.dst
			continue
		}
		if in.intDst != 0 {
			code, twins = slices.Insert(code, len(code)-1, twins...), nil
			continue
		}
		twin := in
		twin.at, twin.args = shift(in.at), slices.Clone(in.args)
		for i, arg := range in.args {
			if twin.args[i].at = shift(arg.at); arg.place == inValue {
				twin.args[i].id = upper[arg.id]
			}
		}
		if in.dst != 0 && upper[in.dst] == 0 {
			upper[in.dst] = k.newValue().id
			k.mutable[upper[in.dst]] = k.mutable[in.dst]
		}
		twin.dst = upper[in.dst]
		twins = append(twins, twin)
		if in.op != "move" || in.args[0].place == inValue { // a load's twin waits, to stay beside its use
			code, twins = append(code, twins...), nil
		}
	}
	k.code = slices.Concat(code, twins)
}
