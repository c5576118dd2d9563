"""The ice flow of Köhler, Invernizzi, de Haan and Noé (2023) in PyTorch.

load and save exchange it with rigidflow's export and import_flow, and need the package safetensors.
"""
import json
import math

import torch
from torch import nn

HEADS, WIDTH = 8, 32


def logits(projected):
    keys, queries = projected.unflatten(-1, (2, HEADS, WIDTH)).permute(2, 0, 3, 1, 4)
    return keys @ queries.transpose(-1, -2)


class Block(nn.Module):
    def __init__(self, n, from_rotations):
        super().__init__()
        self.from_rotations = from_rotations
        self.features = nn.Linear(n, 2 * HEADS * WIDTH)
        self.geometry = nn.Linear(4 if from_rotations else 6, 2 * HEADS * WIDTH, bias=not from_rotations)
        self.values = nn.Linear(n, 3 * HEADS * n)
        self.norm = nn.LayerNorm(n)

    def forward(self, h, geometry):
        by_geometry = logits(self.geometry(geometry))
        if self.from_rotations:
            by_geometry = by_geometry.square()
        values = self.values(h).unflatten(-1, (3, HEADS, -1)).permute(2, 0, 3, 1, 4)
        total = values[2].mean(-2, keepdim=True).sum(1)
        for scores, value in ((logits(self.features(h)), values[0]), (by_geometry, values[1])):
            total = total + ((scores / math.sqrt(HEADS)).softmax(-1) @ value).sum(1)
        return h + self.norm(total)


class Conditioner(nn.Module):
    def __init__(self, n, from_rotations):
        super().__init__()
        self.shape, self.closed = ((3, 2), 6) if from_rotations else ((4,), 3)
        self.blocks = nn.ModuleList(Block(n, from_rotations) for _ in range(2))
        self.decoder = nn.Sequential(nn.LayerNorm(n), nn.Linear(n, 2 * math.prod(self.shape)))

    def forward(self, geometry):
        h = torch.eye(geometry.shape[1])[None]
        for block in self.blocks:
            h = block(h, geometry)
        value, gate = self.decoder(h).chunk(2, -1)
        w = (value * (gate - self.closed).sigmoid()).unflatten(-1, self.shape)
        return 0.95 * w / (1 + w.norm(dim=-1, keepdim=True))


def dot(a, b):
    return (a * b).sum(-1, keepdim=True)


class Flow(nn.Module):
    """Maps circles [batch, n, 3, 2] and quaternions [batch, n, 4]; also returns the log volume change."""

    def __init__(self, n):
        super().__init__()
        self.rounds = nn.ModuleList(nn.ModuleList([Conditioner(n, True), Conditioner(n, False)]) for _ in range(4))
        self.free = (torch.arange(n) > 0).float()[:, None, None]

    def forward(self, p, q):
        logdet = 0
        for positions, rotations in self.rounds:
            w = positions(q) * self.free
            stretch = (1 - dot(w, w)) / dot(p - w, p - w)
            p = stretch * (p - w) - w
            w = rotations(p.flatten(-2))
            r2 = dot(w, w)
            v = (1 + r2) * q - 2 * dot(q, w) * w
            q = v / dot(v, v).sqrt()
            volume = (1 - r2) * (1 + r2) ** 3 / dot(v, v) ** 2
            logdet = logdet + stretch.log().flatten(1).sum(1) + volume.log().flatten(1).sum(1)
        return p, q, logdet


def load(path: str) -> tuple[Flow, dict]:
    """Returns the flow of a file from rigidflow's export, and its header: the system, the temperatures and the frames seen."""
    from safetensors import safe_open

    with safe_open(path, "pt") as file:
        header = json.loads(file.metadata()["rigidflow.header"])
        if header["flow"] != "transformer" or header["settings"]["rotation_layer"] != "moebius":
            raise ValueError(f"{path} is no transformer flow with the rotation layer moebius")
        flow = Flow(len(header["system"]["sites"]))
        flow.load_state_dict({name: file.get_tensor(name) for name in file.keys()})
    return flow, header


def save(flow: Flow, header: dict, path: str) -> None:
    """Writes a file for the stage import_flow."""
    from safetensors.torch import save_file

    save_file(flow.state_dict(), path, {"rigidflow.format": "1", "rigidflow.header": json.dumps(header)})


def rotate(q: torch.Tensor, v: torch.Tensor) -> torch.Tensor:
    axis, v = torch.broadcast_tensors(q[..., 1:], v)
    twice = 2 * torch.linalg.cross(axis, v)
    return v + q[..., :1] * twice + torch.linalg.cross(axis, twice)


def map_poses(flow: Flow, system: dict, centres: torch.Tensor, quaternions: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
    """Maps rigidflow's centres [batch, n, 3] and quaternions [batch, n, 4]; also returns the log volume change."""
    cell, sites = centres.new_tensor(system["cell"]), system["molecule"]["sites"]
    heaviest = [site["position"] for site in sites if site["mass"] == max(other["mass"] for other in sites)]
    anchor = centres.new_tensor(heaviest[0] if len(heaviest) == 1 else [0, 0, 0])
    q = nn.functional.normalize(quaternions, dim=-1)
    positions = centres + rotate(q, anchor)
    angles = 2 * math.pi * (positions - positions[:, :1]) @ cell.inverse() - math.pi
    p = torch.stack([angles.cos(), angles.sin()], -1)
    moved, turned, logdet = flow(p, q)
    shifts = torch.atan2(p[..., 0] * moved[..., 1] - p[..., 1] * moved[..., 0], dot(p, moved)[..., 0]) / (2 * math.pi)
    return positions + shifts @ cell - rotate(turned, anchor), turned, logdet
