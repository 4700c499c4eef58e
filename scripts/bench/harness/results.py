"""A suite's results file: a record a measurement, saved as soon as it is made."""

import json
import os
import platform
from pathlib import Path
from typing import Any

from .timing import MACHINE_MEMORY

Record = dict[str, Any]


def describe_machine() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    facts = {name.strip(): value.strip() for name, _, value in (line.partition(":") for line in lines)}
    model = facts.get("model name", platform.machine())
    if "cpu family" in facts:
        model += f" (family {facts['cpu family']}, model {facts['model']})"
    flags = facts.get("flags", "").split()
    traits = [name for flag, name in (("avx512f", "AVX-512"), ("hypervisor", "virtual")) if flag in flags]
    setting = Path("/sys/kernel/mm/transparent_hugepage/enabled")
    huge_pages = setting.read_text().partition("[")[2].partition("]")[0] if setting.exists() else "never"
    return ", ".join(
        [
            model,
            *traits,
            f"{len(os.sched_getaffinity(0))} cores",
            f"{MACHINE_MEMORY / 2**30:.0f} GiB",
            f"Linux {platform.release().partition('-')[0]}",
            f"transparent huge pages `{huge_pages}`",
        ]
    )


def measured_by(suite: str, versions: dict[str, str], machine: str) -> str:
    programs = ", ".join(f"{program} {version}" for program, version in versions.items())
    return f"Measured by `scripts/bench/run {suite}` with {programs}, on {machine}."


class Results:
    def __init__(self, path: Path) -> None:
        self.path = path
        saved = json.loads(path.read_text()) if path.exists() else {}
        self.machine: str = saved.get("machine", "")
        self.versions: dict[str, str] = saved.get("versions", {})
        self.records: dict[str, Record] = saved.get("records", {})

    def forget(self, prefix: str = "") -> None:
        self.records = {key: record for key, record in self.records.items() if not key.startswith(prefix)}

    def put(self, key: str, record: Record) -> None:
        self.records[key] = record
        saved = {"machine": describe_machine(), "versions": self.versions, "records": self.records}
        self.path.parent.mkdir(parents=True, exist_ok=True)
        partial = self.path.with_suffix(".partial")
        partial.write_text(json.dumps(saved, indent=1) + "\n")
        partial.replace(self.path)
        self.machine = describe_machine()
