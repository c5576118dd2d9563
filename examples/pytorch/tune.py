"""Trains an exported transformer flow for a few more steps: tune.py flow.safetensors TRAIN tuned.safetensors

The network is peers/transformer.py, which must be on PYTHONPATH. The frames must be those that the flow has seen, which its header names.
"""
import sys

import torch
import transformer
from crystal import read_frames, work

STEPS, BATCH = 10, 16


def main(flow_path: str, train_path: str, tuned_path: str) -> None:
    torch.set_default_dtype(torch.float64)
    torch.manual_seed(1)
    flow, header = transformer.load(flow_path)
    frames = read_frames(train_path)
    optimiser = torch.optim.Adam(flow.parameters(), lr=2e-5)
    for step in range(1, STEPS + 1):
        batch = torch.randint(len(frames.centres), (BATCH,))
        loss = work(frames, batch, header["target"], *transformer.map_poses(flow, frames.system, frames.centres[batch], frames.quaternions[batch])).mean()
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        print(f"step {step}: mean work per molecule {loss.item() / frames.centres.shape[1]:.3f}")
    transformer.save(flow.float(), header, tuned_path)


if __name__ == "__main__":
    main(*sys.argv[1:])
