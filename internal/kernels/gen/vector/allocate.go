package vector

import (
	"math"
	"slices"
)

// lifetime is the span of instructions over which a value needs its register.
type lifetime struct {
	first, last int
	cost        float64 // of its reads and writes if it were spilled
}

// allocate gives each value a register, spilling until they fit, and returns the number of stack slots.
func (k *Kernel) allocate() (registers map[int]int, slots int) {
	spillable := k.values
	for {
		if k.target != neon {
			k.foldLoads()
		}
		registers, victim := k.scan(k.lifetimes(), spillable)
		switch {
		case registers != nil:
			return registers, slots
		case victim == 0 && k.singlePass:
			slots = k.evict(slots)
		case victim == 0:
			panic("no value can be spilled")
		case k.spill(victim, slots):
			slots++
		}
	}
}

func (k *Kernel) lifetimes() map[int]*lifetime {
	return k.lifetimesOf(func(in instruction) (ids []int) {
		for _, arg := range in.args {
			if arg.place == inValue {
				ids = append(ids, arg.id)
			}
		}
		return append(ids, in.dst)
	})
}

// lifetimesOf follows the values or the integers, whichever touched lists for an instruction.
func (k *Kernel) lifetimesOf(touched func(instruction) []int) map[int]*lifetime {
	lives := map[int]*lifetime{}
	var loops []int
	touch := func(id, at int) {
		if lives[id] == nil {
			lives[id] = &lifetime{first: at}
		}
		lives[id].last = at
		lives[id].cost += math.Pow(8, float64(len(loops)))
	}
	for at, in := range k.code {
		for _, id := range touched(in) {
			if id != 0 {
				touch(id, at)
			}
		}
		switch in.op {
		case "loop":
			loops = append(loops, at)
		case "end":
			// What enters a loop from outside must last through all its rounds.
			start := loops[len(loops)-1]
			loops = loops[:len(loops)-1]
			for _, life := range lives {
				if life.first < start && life.last > start {
					life.last = at
				}
			}
		}
	}
	return lives
}

// scan is linear-scan allocation. If the registers run out it names the value that is cheapest to spill,
// if any; in a single pass the local ones are left to evict.
func (k *Kernel) scan(lives map[int]*lifetime, spillable int) (registers map[int]int, victim int) {
	registers = map[int]int{}
	holder := make([]int, k.Registers())
	if k.target == neon {
		holder = holder[:armSpare]
	}
	for at, in := range k.code {
		if in.dst == 0 || lives[in.dst].first != at {
			continue
		}
		free := func(id int) bool { return id == 0 || lives[id].last <= at }
		chosen := slices.IndexFunc(holder, free)
		for _, arg := range in.args { // reusing a dying argument saves the move before a fused multiply-add
			if arg.place == inValue && free(arg.id) {
				chosen = registers[arg.id]
			}
		}
		if k.target == neon && isFused(in.op) && !free(in.args[2].id) { // the addend's copy must not land on a factor
			if i := slices.IndexFunc(holder, func(id int) bool { return id == 0 || lives[id].last < at }); i >= 0 {
				chosen = i
			}
		}
		if chosen < 0 {
			cheapest := math.Inf(1)
			for _, id := range holder {
				life := lives[id]
				if cost := life.cost / float64(life.last-life.first); id <= spillable && cost < cheapest && (!k.singlePass || !k.isLocal(id, life)) {
					victim, cheapest = id, cost
				}
			}
			return nil, victim
		}
		holder[chosen], registers[in.dst] = in.dst, chosen
	}
	return registers, 0
}

// spill makes a value live in a stack slot, or reloads it if it is a constant or a parameter.
// It reports whether it used the slot.
func (k *Kernel) spill(id, slot int) bool {
	home := Vec{k: k, place: inStack, id: slot}
	var writes []instruction
	for _, in := range k.code {
		if in.dst == id {
			writes = append(writes, in)
		}
	}
	if w := writes[0]; len(writes) == 1 && w.op == "move" && (w.args[0].place == inConstant || w.args[0].place == inParam) {
		home = w.args[0]
	}
	old := k.code
	k.code = nil
	for _, in := range old {
		in.args = slices.Clone(in.args)
		for i, arg := range in.args {
			if arg.place == inValue && arg.id == id {
				in.args[i] = k.apply("move", home)
			}
		}
		if in.dst != id {
			k.record(in)
		} else if home.place == inStack {
			result := k.newValue()
			in.dst = result.id
			k.record(in)
			k.record(instruction{op: "spill", args: []Vec{result}, number: slot})
		}
	}
	return home.place == inStack
}
