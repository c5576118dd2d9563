package md

import "github.com/rigidflow/rigidflow/internal/kernels/gen/vector"

func defineSites(p *vector.Package) {
	p.Define("PlaceCentres", `writes each molecule's centre, less the lane's mean displacement from the
lattice and moved to the periodic image nearest its own lattice point. cell holds the matrix to
fractional coordinates, then its inverse.`, placeCentres)
	p.Define("PlaceSites", "writes the positions of each molecule's sites and clears their forces.", placeSites)
	p.Define("GatherWrenches", "sums the forces on each molecule's sites to a force and a torque.", gatherWrenches)
	p.Define("CentreAtoms", "writes the centre of mass of one flexible molecule's atoms, given each one's share of the mass.", centreAtoms)
	p.Define("PlaceAtoms", "makes sites of one flexible molecule's atoms, moved as its centre was, and clears their forces.", placeAtoms)
	p.Define("CopyForces", "writes the forces on sites as the wrenches of atoms.", copyForces)
	p.Define("MarkMoved", "marks moved[0] unless every site lies within √limit of its position in before.", markMoved)
}

func placeCentres(k *vector.Kernel) {
	poses, centres, lattice, cell := k.Vectors("poses"), k.Vectors("centres"), k.Scalars("lattice"), k.Scalars("cell")
	molecules, drift := k.Int("molecules"), zeros(k)
	pose, point := k.Cursor(poses), k.Cursor(lattice)
	k.Loop(molecules, func() {
		drift.increase(load(k, pose).sub(splat(k, point)))
		k.Advance(pose, poseSize)
		k.Advance(point, 3)
	})
	share := k.Float("share")
	mean := each(func(a int) vector.Vec { return drift[a].Mul(share) })
	k.Loop(molecules, func() {
		centre, point := load(k, poses).sub(mean), splat(k, lattice)
		fractional := centre.sub(point).transform(k, cell)
		centre = centre.sub(each(func(a int) vector.Vec { return fractional[a].Round() }).transform(k, cell.At(9)))
		centre.store(k, centres)
		k.Advance(poses, poseSize)
		k.Advance(centres, 3*lanes)
		k.Advance(lattice, 3)
	})
}

func placeSites(k *vector.Kernel) {
	poses, centres, sites, body := k.Vectors("poses"), k.Vectors("centres"), k.Vectors("sites"), k.Scalars("body")
	k.Loop(k.Int("molecules"), func() {
		rows, centre, arm := rotation(k, poses.Vector(3)), load(k, centres), k.Cursor(body)
		k.Loop(k.Int("perMolecule"), func() {
			for a := range rows {
				k.Store(sites.Vector(a), rows[a].dot(splat(k, arm)).Add(centre[a]))
				k.Store(sites.Vector(3+a), k.Const(0))
			}
			k.Advance(arm, 3)
			k.Advance(sites, siteSize)
		})
		k.Advance(poses, poseSize)
		k.Advance(centres, 3*lanes)
	})
}

func gatherWrenches(k *vector.Kernel) {
	centres, sites, wrenches := k.Vectors("centres"), k.Vectors("sites"), k.Vectors("wrenches")
	k.Loop(k.Int("molecules"), func() {
		force, torque := zeros(k), zeros(k)
		k.Loop(k.Int("perMolecule"), func() {
			f := load(k, sites.Vector(3))
			force.increase(f)
			torque.increase(load(k, sites).sub(load(k, centres)).cross(f))
			k.Advance(sites, siteSize)
		})
		force.store(k, wrenches)
		torque.store(k, wrenches.Vector(3))
		k.Advance(centres, 3*lanes)
		k.Advance(wrenches, wrenchSize)
	})
}

func centreAtoms(k *vector.Kernel) {
	atoms, shares, centre := k.Vectors("atoms"), k.Scalars("shares"), zeros(k)
	k.Loop(k.Int("count"), func() {
		centre.increase(load(k, atoms).times(k.Load(shares)))
		k.Advance(atoms, poseSize)
		k.Advance(shares, 1)
	})
	centre.store(k, k.Vectors("pose"))
}

func placeAtoms(k *vector.Kernel) {
	atoms, back := k.Vectors("atoms"), load(k, k.Vectors("pose")).sub(load(k, k.Vectors("centre")))
	sites := k.Vectors("sites")
	k.Loop(k.Int("count"), func() {
		load(k, atoms).sub(back).store(k, sites)
		each(func(int) vector.Vec { return k.Const(0) }).store(k, sites.Vector(3))
		k.Advance(atoms, poseSize)
		k.Advance(sites, siteSize)
	})
}

func copyForces(k *vector.Kernel) {
	sites, wrenches := k.Vectors("sites"), k.Vectors("wrenches")
	k.Loop(k.Int("count"), func() {
		load(k, sites.Vector(3)).store(k, wrenches)
		each(func(int) vector.Vec { return k.Const(0) }).store(k, wrenches.Vector(3))
		k.Advance(sites, siteSize)
		k.Advance(wrenches, wrenchSize)
	})
}

func markMoved(k *vector.Kernel) {
	sites, before, count := k.Vectors("sites"), k.Vectors("before"), k.Int("count")
	limit, moved := k.Float("limit"), k.Ints("moved")
	k.Loop(count, func() {
		d := load(k, sites).sub(load(k, before))
		// The minimum turns NaN into a large distance, so a list made beside NaN is never kept.
		k.MarkIfLess(moved, limit, d.dot(d).Min(k.Const(1e6)))
		k.Advance(sites, siteSize)
		k.Advance(before, 3*lanes)
	})
}
