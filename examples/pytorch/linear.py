"""Trains a small flow that cools ice to 100 K, and maps other frames with it: linear.py TRAIN EVAL mapped.parquet"""
import math
import sys

import torch
from crystal import Frames, conjugate, multiply, read_frames, work, write_mapped
from torch import nn

TARGET, STEPS, BATCH = 100.0, 40, 16


class Linear(nn.Module):
    """Shifts and scales each principal component of the molecules' displacements and turns from their sites."""

    def __init__(self, frames: Frames) -> None:
        super().__init__()
        sites = frames.system["sites"]
        self.places, self.turns = (torch.tensor([site[key] for site in sites]) for key in ("centre", "orientation"))
        oxygen = torch.tensor(frames.system["molecule"]["sites"][0]["position"])
        self.half_turn = torch.cat([torch.zeros(1), oxygen / oxygen.norm()])  # swaps the hydrogens
        x = self.coordinates(frames.centres, frames.quaternions)
        self.ordinary = (x.abs().amax(1) < 0.5).nonzero()[:, 0]  # no molecule has turned over
        variances, axes = torch.linalg.eigh(x[self.ordinary].T.cov())
        # The first three have no variance: they move the whole crystal, and must not count in the determinant.
        self.mean, self.widths, self.axes = x[self.ordinary].mean(0), variances[3:].sqrt(), axes[:, 3:]
        # In a harmonic crystal the widths go as the root of the temperature.
        cooling = TARGET / frames.temperature
        self.log_scales = nn.Parameter(torch.full_like(self.widths, math.log(cooling) / 2))
        self.shifts = nn.Parameter(cooling * self.mean @ self.axes / self.widths)

    def coordinates(self, centres: torch.Tensor, quaternions: torch.Tensor) -> torch.Tensor:
        """Displacements of mean zero, then Gibbs vectors from the nearer of each site's two equivalent orientations."""
        moves = centres - self.places
        q, swapped = (multiply(turn, conjugate(self.turns)) for turn in (quaternions, multiply(quaternions, self.half_turn)))
        q = torch.where(q[..., :1].abs() >= swapped[..., :1].abs(), q, swapped)
        return torch.cat([moves - moves.mean(1, keepdim=True), q[..., 1:] / q[..., :1]], 1).flatten(1)

    def forward(self, centres: torch.Tensor, quaternions: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        x = self.coordinates(centres, quaternions)
        y = ((x - self.mean) @ self.axes * self.log_scales.exp() + self.shifts * self.widths) @ self.axes.T
        (_, before), (moves, after) = (z.unflatten(1, (2, -1, 3)).unbind(1) for z in (x, y))
        turns = nn.functional.normalize(torch.cat([torch.ones_like(after[..., :1]), after], -1), dim=-1)
        return self.places + moves, multiply(turns, self.turns), self.log_scales.sum() + log_haar(after) - log_haar(before)


def log_haar(gibbs: torch.Tensor) -> torch.Tensor:
    """The logarithm of the density of the uniform measure on rotations, in Gibbs vectors g: 1/(1 + g²)² for each molecule."""
    return -2 * gibbs.square().sum(-1).log1p().sum(-1)


def main(train_path: str, eval_path: str, mapped_path: str) -> None:
    torch.set_default_dtype(torch.float64)
    torch.manual_seed(1)
    frames = read_frames(train_path)
    flow = Linear(frames)
    optimiser = torch.optim.Adam(flow.parameters(), lr=0.01)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, STEPS)
    for step in range(1, STEPS + 1):
        batch = flow.ordinary[torch.randint(len(flow.ordinary), (BATCH,))]
        loss = work(frames, batch, TARGET, *flow(frames.centres[batch], frames.quaternions[batch])).mean()
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
        if step % 10 == 0:
            print(f"step {step}: mean work per molecule {loss.item() / len(flow.places):.3f}")
    unseen = read_frames(eval_path)
    write_mapped(mapped_path, unseen, *flow(unseen.centres, unseen.quaternions))


if __name__ == "__main__":
    main(*sys.argv[1:])
