"""The record of a run of the speed benchmark."""

import platform
from pathlib import Path
from typing import Literal

from pydantic import NonNegativeFloat

from ra_gym.documents import Document
from ra_gym.files import write_text

Figures = dict[str, float]

EVADERS = ("random", "decoy")  # Most rates are measured with each.
FAILED = "it failed: "  # begins the reason of a row that was skipped for an error


class SpeedRecord(Document):
    """`rows` holds each row's figures. One without a unit in its name is in game steps per CPU second."""

    KIND = "speed record"
    MAX_MEGABYTES = 1

    format: Literal["ra_gym.speed"] = "ra_gym.speed"
    command: str
    machine: str
    versions: dict[str, str]
    rows: dict[str, dict[str, NonNegativeFloat]]
    skipped: dict[str, str] = {}  # noqa: RUF012 (pydantic copies it)

    def to_json(self) -> str:
        return self.model_dump_json(indent=1) + "\n"

    def save(self, path: Path) -> None:
        write_text(path, self.to_json())


def describe_machine() -> str:
    import llvmlite.binding
    import psutil

    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    processor = f"{next(names, platform.machine())} ({llvmlite.binding.get_host_cpu_name()})"
    return f"{processor}, {psutil.cpu_count()} cores, {platform.system()}"
