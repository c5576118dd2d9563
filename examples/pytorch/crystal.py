"""rigidflow's frames and energies of a crystal of one rigid molecule, in PyTorch. It runs the rigidflow on the PATH."""
import json
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import torch

BOLTZMANN = 0.00831446261815324  # kJ/mol/K


@dataclass
class Frames:
    table: pa.Table
    system: dict
    temperature: float
    centres: torch.Tensor  # [frames, molecules, 3], in nm
    quaternions: torch.Tensor  # [frames, molecules, 4], as w, x, y, z
    energies: torch.Tensor  # [frames], in kJ/mol


def read_frames(path: str) -> Frames:
    """Reads a port's folder, or one Parquet file."""
    table = pq.read_table(path)
    header = json.loads(table.schema.metadata[b"rigidflow.header"])
    centres, quaternions, energies = (torch.tensor(table[name].to_pylist(), dtype=torch.float64) for name in ("centres", "quaternions", "energy"))
    return Frames(table, header["system"], header["temperatures"][0], centres.unflatten(1, (-1, 3)), quaternions.unflatten(1, (-1, 4)), energies)


def write_mapped(path: str, frames: Frames, centres: torch.Tensor, quaternions: torch.Tensor, log_det: torch.Tensor) -> None:
    """Writes the frames' images for the stage import_works."""
    pq.write_table(pa.table({
        "replica": frames.table["replica"], "index": frames.table["index"],
        "centres": centres.flatten(1).tolist(), "quaternions": quaternions.flatten(1).tolist(), "log_det": log_det.tolist(),
    }), path)


def multiply(p: torch.Tensor, q: torch.Tensor) -> torch.Tensor:
    """The product of quaternions."""
    p, q = torch.broadcast_tensors(p, q)
    a, u, b, v = p[..., :1], p[..., 1:], q[..., :1], q[..., 1:]
    return torch.cat([a * b - (u * v).sum(-1, keepdim=True), a * v + b * u + torch.linalg.cross(u, v)], -1)


def conjugate(q: torch.Tensor) -> torch.Tensor:
    return q * q.new_tensor([1, -1, -1, -1])


def energy(system: dict, centres: torch.Tensor, quaternions: torch.Tensor) -> torch.Tensor:
    """Each frame's energy in kJ/mol under a built-in water model, with its gradient."""
    sites = [site for site in system["molecule"]["sites"] if site["mass"] > 0]
    arms, turns = centres.new_tensor([[0, *site["position"]] for site in sites]), quaternions[:, :, None]
    atoms = (centres[:, :, None] + multiply(multiply(turns, arms), conjugate(turns))[..., 1:]).flatten(1, 2)
    lattice = " ".join(str(10 * x) for edge in system["cell"] for x in edge)  # XYZ is in Å
    lines = []
    for frame in (10 * atoms).tolist():
        lines += [str(len(frame)), f'Lattice="{lattice}"']
        lines += [f"{sites[i % len(sites)]['element']} {x} {y} {z}" for i, (x, y, z) in enumerate(frame)]
    flags = [f"--{key}={value}".lower() for key, value in system["interactions"].items()]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "batch.xyz")
        path.write_text("\n".join(lines) + "\n")
        command = ["rigidflow", "energy", str(path), "--json", "--forces", "--model", system["molecule"]["name"], *flags]
        rows = [json.loads(line) for line in subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.splitlines()]
    totals, forces = (atoms.new_tensor([row[key] for row in rows]) for key in ("total", "forces"))
    # The last term is zero, and has the energy's gradient.
    return totals - (forces * (atoms - atoms.detach())).sum((1, 2))


def work(frames: Frames, batch: torch.Tensor, target: float, centres: torch.Tensor, quaternions: torch.Tensor, log_det: torch.Tensor) -> torch.Tensor:
    """The works of a batch of frames, given their images. Their mean is the loss."""
    return energy(frames.system, centres, quaternions) / (BOLTZMANN * target) - frames.energies[batch] / (BOLTZMANN * frames.temperature) - log_det
