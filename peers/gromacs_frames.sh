#!/bin/sh
# Twenty steps of ice XI in GROMACS, for the tests of the XTC and TRR readers. Positions are written
# three times, and velocities and forces more often, so some TRR frames have no positions.
#
# Usage: peers/gromacs_frames.sh RIGIDFLOW GMX NAME   writes NAME.xtc, NAME.trr and the last frame as NAME.g96
set -eu
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
echo 'nodes: {ice: {stage: crystal, with: {structure: ice-XI}}}' >"$work/ice.yaml"
"$1" run "$work/ice.yaml" --out "$work/run"
"$1" export "$work/run" ice --virtual-sites -o "$work/ice.gro"
printf '#include "amber99sb.ff/%s.itp"\n' forcefield tip4pew >"$work/ice.top"
printf '[ system ]\nice\n[ molecules ]\nSOL 16\n' >>"$work/ice.top"
printf '%s\n' dt=0.002 nsteps=20 nstxout=10 nstvout=5 nstfout=4 nstxout-compressed=10 coulombtype=PME rcoulomb=0.34 rvdw=0.34 \
  rlist=0.35 verlet-buffer-tolerance=-1 gen-vel=yes gen-temp=200 gen-seed=1 >"$work/ice.mdp"
"$2" grompp -f "$work/ice.mdp" -c "$work/ice.gro" -p "$work/ice.top" -o "$work/md.tpr" -po "$work/all.mdp" -maxwarn 1
"$2" mdrun -nt 1 -deffnm "$work/md" -c "$work/md.g96"
for extension in xtc trr; do cp "$work/md.$extension" "$3.$extension"; done
sed '/^VELOCITY/,/^END/d' "$work/md.g96" >"$3.g96"
