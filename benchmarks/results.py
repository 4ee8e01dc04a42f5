"""Measurements, kept in one JSON file that is complete after every run."""

import json
import os
import platform
import re
from dataclasses import asdict, dataclass, field
from functools import cache
from pathlib import Path
from statistics import median
from typing import Any

Run = dict[str, Any]  # figures by name


@cache
def describe_machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    details = cpuinfo.read_text() if cpuinfo.exists() else ""
    model = re.search(r"^model name\s*: (.+)", details, re.MULTILINE)
    vectors = [name for name in ("avx2", "avx512bw", "asimd") if f" {name}" in details]
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    processor = ", ".join([model[1] if model else platform.machine(), *map(str.upper, vectors)])
    software = f"{platform.system()}, Python {platform.python_version()}"
    return f"{processor}, {os.cpu_count()} cores, {memory:.0f} GiB; {software}"


@dataclass(frozen=True)
class Setup:
    """Runs are repeats of each other only while all of this stays the same."""

    tool: str
    version: str
    options: str
    machine: str = field(default_factory=describe_machine)


@dataclass
class Measurement:
    setup: Setup
    runs: list[Run]

    def has(self, figure: str) -> bool:
        return figure in self.runs[0]

    def median(self, figure: str) -> float:
        return float(median(run[figure] for run in self.runs))

    def values(self, figure: str) -> set[Any]:
        return {run[figure] for run in self.runs}

    def stages(self) -> dict[str, float]:
        """Median thread-seconds of each stage."""
        names = self.runs[0].get("stages", {})
        return {name: median(run["stages"][name] for run in self.runs) for name in names}


class Results:
    """Measurements by the key of their case."""

    def __init__(self, path: Path) -> None:
        self.path = path
        saved = json.loads(path.read_text()) if path.exists() else {}
        self.measurements = {
            key: Measurement(Setup(**old["setup"]), old["runs"]) for key, old in saved.items()
        }

    def count(self, key: str, setup: Setup) -> int:
        known = self.measurements.get(key)
        return len(known.runs) if known and known.setup == setup else 0

    def add(self, key: str, setup: Setup, run: Run, *, replace: bool = False) -> None:
        """Add a run. Those of another setup go, and with `replace` all earlier ones do."""
        if replace or not self.count(key, setup):
            self.measurements[key] = Measurement(setup, [])
        self.measurements[key].runs.append(run)
        partial = self.path.with_suffix(".partial")
        with partial.open("w") as file:
            json.dump({key: asdict(known) for key, known in self.measurements.items()}, file, indent=1)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(self.path)
