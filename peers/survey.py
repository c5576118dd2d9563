#!/usr/bin/env python3
"""Ranks each structure of a folder alone with GAFF2, and prints what became of it.

    peers/survey.py FOLDER --level harmonic
    peers/survey.py FOLDER --level full --draw 30 --seed 1 --error 0.2

It needs rigidflow and AmberTools on the PATH. Each structure runs on one core and keeps its folder under --out, so a survey
that was stopped goes on, and one at a higher level keeps the work of a lower. The seconds are those of this call alone.
"""

import argparse
import json
import math
import os
import random
import signal
import statistics
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Outcome:
    """One structure's G in kJ/mol with the kinds of its warnings, or the reason why it has none."""

    name: str
    seconds: float
    gibbs: float | None = None
    error: float = math.nan
    warnings: list[str] = field(default_factory=list)
    reason: str = ""

    def row(self) -> str:
        """Returns the line of a Markdown table."""
        value = "" if self.gibbs is None else f"{self.gibbs:.2f} ± {self.error:.2f}"
        return f"| {self.name} | {value} | {self.seconds:.0f} | {self.reason or ', '.join(self.warnings)} |"


def run(command: list[str], log: Path, limit: float) -> tuple[int, float]:
    """Returns a command's exit code and the CPU seconds of it and its children. It is interrupted after the limit, in seconds."""
    with log.open("w", encoding="utf-8") as output, subprocess.Popen(command, stdout=output, stderr=subprocess.STDOUT) as process:
        timer = threading.Timer(limit, process.send_signal, [signal.SIGTERM])
        timer.start()
        _, status, usage = os.wait4(process.pid, 0)
        timer.cancel()
        process.returncode = os.waitstatus_to_exitcode(status)
    return process.returncode, usage.ru_utime + usage.ru_stime


def rank(structure: Path, options: argparse.Namespace) -> Outcome:
    """Ranks one structure."""
    folder, log = options.out / structure.stem, options.out / f"{structure.stem}.log"
    command = ["rigidflow", "rank", str(structure), "--model", "gaff2", "--jobs", "1", "--out", str(folder)]
    command += ["--level", options.level, "--temperature", options.temperature, "--error", options.error]
    code, seconds = run(command, log, options.limit)
    if code == 130:
        return Outcome(structure.stem, seconds, reason=f"not finished in {options.limit:g} s")
    if code != 0:
        said = log.read_text(encoding="utf-8")
        return Outcome(structure.stem, seconds, reason=" ".join(said[said.rfind("rigidflow: ") :].split()))
    results = json.loads((folder / "results.json").read_text(encoding="utf-8"))
    rows = [row for row in results.get("ranking", []) if row["gibbs"] is not None]
    if not rows:
        return Outcome(structure.stem, seconds, reason="; ".join(form["reason"] for form in results["forms"]))
    gibbs, error = rows[0]["gibbs"] + rows[0]["size_effect"], math.hypot(rows[0]["gibbs_error"], rows[0]["size_effect_error"])
    return Outcome(structure.stem, seconds, gibbs, error, sorted(set(rows[0].get("warning_kinds") or [])))


def main() -> None:
    """Prints a row for each structure as it ends, and then the counts."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="of CIF files")
    parser.add_argument("--level", default="harmonic", choices=["static", "harmonic", "full"])
    parser.add_argument("--temperature", default="150", help="in K")
    parser.add_argument("--error", default="0.2", help="in kJ/mol")
    parser.add_argument("--draw", type=int, help="take only so many, at random")
    parser.add_argument("--seed", type=int, default=1, help="of that draw")
    parser.add_argument("--limit", type=float, default=900, help="seconds after which a structure is interrupted")
    parser.add_argument("--jobs", type=int, default=1, help="structures at a time")
    parser.add_argument("--out", type=Path, default=Path("runs/survey"))
    options = parser.parse_args()
    structures = sorted(options.folder.glob("*.cif"))
    if not structures:
        parser.error(f"{options.folder} has no CIF files")
    if options.draw:
        structures = random.Random(options.seed).sample(structures, min(options.draw, len(structures)))
    options.out.mkdir(parents=True, exist_ok=True)
    print("| Structure | G (kJ/mol) | CPU seconds | Warnings, or why it has no G |\n|---|---|---|---|")
    outcomes = []
    with ThreadPoolExecutor(options.jobs) as pool:
        for outcome in pool.map(lambda structure: rank(structure, options), structures):
            print(outcome.row(), flush=True)
            outcomes.append(outcome)
    found = [outcome for outcome in outcomes if outcome.gibbs is not None]
    print(f"\n{len(found)} of {len(outcomes)} have a G, {sum(not outcome.warnings for outcome in found)} of them without a warning.")
    if found:
        seconds = [outcome.seconds for outcome in found]
        print(f"They took {statistics.median(seconds):.0f} CPU seconds in the median, and {max(seconds):.0f} at most.")


if __name__ == "__main__":
    main()
