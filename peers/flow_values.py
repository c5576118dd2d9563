#!/usr/bin/python3
"""Prints flows/transformer/testdata/torch.json: the paper's flow on weights and frames given by formulas.

Needs: apt-get install --no-install-recommends python3-torch
"""
import json
import math

import torch
from torch import nn

from transformer import Flow

torch.set_default_dtype(torch.float64)


def pattern(layer, rows, cols):
    row, col = torch.arange(rows)[:, None].double(), torch.arange(cols).double()
    return torch.sin(layer + 1.3 * row * row + 0.7 * col * col + 2.1 * row * col)


@torch.no_grad()
def run(n):
    flow = Flow(n)
    for layer, module in enumerate(m for m in flow.modules() if isinstance(m, (nn.Linear, nn.LayerNorm))):
        if isinstance(module, nn.LayerNorm):
            module.weight[:], module.bias[:] = torch.tensor([[1.0], [0.0]]) + 0.3 * pattern(layer, 2, n)
            continue
        values = pattern(layer, module.in_features + 1, module.out_features) / math.sqrt(module.in_features)
        module.weight[:] = values[:-1].T
        if module.bias is not None:
            module.bias[:] = values[-1]
    angles = 2 * math.pi * (pattern(100, n, 3) - pattern(100, 1, 3)) - math.pi
    p, q = torch.stack([angles.cos(), angles.sin()], -1), nn.functional.normalize(pattern(101, n, 4), dim=-1)
    moved, turned, log_det = flow(p[None], q[None])
    shifts = (torch.view_as_complex(moved[0]) / torch.view_as_complex(p)).angle() / (2 * math.pi)
    return {"molecules": n, "shifts": shifts[-4:].tolist(), "turns": turned[0, -4:].tolist(), "logDet": log_det.item()}


print(json.dumps([run(n) for n in (5, 16, 50)]))
