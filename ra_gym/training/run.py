"""A run's folder: the recipe with all that it names, the checkpoint, the policies and the learning curve."""

import hashlib
import json
import os
import platform
import shutil
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import filelock
import yaml
from pydantic import BaseModel, NonNegativeInt

import ra_gym
from ra_gym.documents import validated
from ra_gym.files import portable, write_text
from ra_gym.policies.loading import known_policies, load_policy
from ra_gym.policies.network_classes import giving
from ra_gym.policies.policy import other_side
from ra_gym.policies.tensors import read_tensors, write_tensors
from ra_gym.policies.trained import FILE_NAME, Curve, TrainedPolicy
from ra_gym.policies.weights import load_weights
from ra_gym.reading import blaming, parse_yaml, read_text
from ra_gym.scenarios.scenario import SIDES, Scenario
from ra_gym.training.curve import Point, write_table
from ra_gym.training.recipe import MAX_MEGABYTES, Recipe, load_recipe
from ra_gym.training.trees import put_arrays, take_arrays

_LIBRARIES = ("numpy", "numba", "gymnasium", "scipy", "torch", "pytorch-optimizer")
_POLICY_FOLDERS = (".", *SIDES, "teacher", "opponents/*", "pool/*")
_UNSAVED = ".saving-"  # Such a file is there while the policies may be a round ahead of the checkpoint.
_KEPT = ("scenarios/[0-9]*.json", *(f"{folder}/{FILE_NAME}" for folder in _POLICY_FOLDERS))

States = Mapping[str, dict[str, Any]]  # Each learner's arrays and games, by side.


class _Progress(BaseModel):
    recipe: str
    rounds_done: NonNegativeInt
    cpu_seconds: float
    curves: dict[str, list[Point]]
    files: dict[str, str] = {}  # The hash of each scenario and policy in the folder, if they were kept.
    track_curves: dict[str, dict[str, Curve]] = {}
    states: dict[str, dict[str, Any]] = {}  # From version 3, with each array's name in its place.


class Run:
    """A folder that `train` made, as of its last checkpoint.

    Args:
        network: The class of your own that it trained, if `policy` is to load that.

    Attributes:
        folder, recipe: Where it is, and what it trains.
        rounds_done: How many of `recipe.rounds` are done.
        cpu_seconds: The processor time that they took.
        curves: For each side that learns, a `Point` for each round.
        track_curves: For each side and each of several tracks, pairs of steps and arrivals a game.
    """

    def __init__(self, folder: str | os.PathLike[str], *, network: Any = None):
        self.folder, self._networks = Path(folder), network
        if not (self.folder / "recipe.yaml").is_file():
            raise ValueError(f"{folder} has no recipe.yaml: give a folder that ra-gym train made")
        self.recipe = load_recipe(self.folder / "recipe.yaml")
        self.rounds_done, self.cpu_seconds = 0, 0.0
        self.curves: dict[str, list[Point]] = {side: [] for side in self.recipe.sides}
        self.track_curves: dict[str, dict[str, Curve]] = {}
        self._checkpoint = self.folder / "checkpoint.safetensors"
        self._states: States = {}
        self._files: dict[str, str] = {}
        if self._checkpoint.exists():
            self._read_checkpoint()

    def __fspath__(self) -> str:
        return str(self.folder)

    def policy(self, side: str | None = None) -> TrainedPolicy:
        """The latest policy. After self-play, `side` says whose."""
        with giving(self._networks):
            return load_weights(self.folder, side)

    def _policy_folder(self, side: str) -> Path:
        return self.folder / side if self.recipe.side == "both" else self.folder

    def _pool_folder(self, side: str, round_index: int) -> Path:
        return self.folder / "pool" / f"{side}-{round_index}"

    def _pool(self, side: str, before: int) -> list[Path]:
        """A side's policies from the rounds before this one, oldest first."""
        rounds = _numbers_after(self.folder / "pool", f"{side}-")
        return [self._pool_folder(side, number) for number in rounds if number < before]

    def _recipe_hash(self) -> str:
        """Of the file's keys and values, so that neither its layout nor a later version's keys matter."""
        with blaming(path := self.folder / "recipe.yaml"):
            fields = parse_yaml(read_text(path, MAX_MEGABYTES))
        return hashlib.sha256(json.dumps(fields, sort_keys=True).encode()).hexdigest()

    def _check_unchanged(self) -> None:
        """Refuse to go on where that would give another run, or replace a policy that it did not save."""
        is_half_saved = any(number > self.rounds_done for number in _numbers_after(self.folder, _UNSAVED))
        results = [self._policy_folder(side) / FILE_NAME for side in self.recipe.sides]
        if not (self._checkpoint.exists() or is_half_saved) and any(map(Path.exists, results)):
            raise ValueError(
                f"{self._checkpoint} is missing, and starting again would replace the trained policy: put it "
                f"back, or train {self.folder / 'recipe.yaml'} into another folder"
            )
        for name, saved in self._files.items():
            path = self.folder / name
            if not (path in results and (is_half_saved or not path.exists())) and _hash_of(path) != saved:
                raise _changed(path)

    def _save(self, policies: Mapping[str, TrainedPolicy], states: States) -> None:
        """The checkpoint goes last: if the process dies before it, the round is played again."""
        (mark := self.folder / f"{_UNSAVED}{self.rounds_done}").touch()
        for side, policy in policies.items():
            policy.save(self._policy_folder(side))
            self._files.pop(portable((self._policy_folder(side) / FILE_NAME).relative_to(self.folder)), None)
        write_table(self.curves, self.folder / "curve.csv")
        for path in [path for pattern in _KEPT for path in sorted(self.folder.glob(pattern))]:
            if (name := portable(path.relative_to(self.folder))) not in self._files:
                self._files[name] = _hash_of(path)
        self._write_checkpoint(states)
        mark.unlink()

    def _read_checkpoint(self) -> None:
        header, arrays = read_tensors(self._checkpoint, "checkpoint")
        with blaming(self._checkpoint):
            progress = validated(_Progress, header)
        if progress.recipe != self._recipe_hash():
            raise _changed(self.folder / "recipe.yaml")
        self.rounds_done, self.cpu_seconds = progress.rounds_done, progress.cpu_seconds
        self.curves, self.track_curves, self._files = progress.curves, progress.track_curves, progress.files
        self._states = put_arrays(progress.states, arrays) or {
            side: {
                name.removeprefix(f"{side}."): array
                for name, array in arrays.items()
                if name.startswith(side)
            }
            for side in self.recipe.sides
        }

    def _write_checkpoint(self, states: States) -> None:
        named, arrays = take_arrays(states)
        progress = _Progress(
            recipe=self._recipe_hash(),
            rounds_done=self.rounds_done,
            cpu_seconds=self.cpu_seconds,
            curves=self.curves,
            files=self._files,
            track_curves=self.track_curves,
            states=named,
        )
        write_tensors(self._checkpoint, "checkpoint", progress.model_dump(), arrays)


def _numbers_after(folder: Path, prefix: str) -> list[int]:
    ends = (path.name.removeprefix(prefix) for path in folder.glob(f"{prefix}*"))
    return sorted(int(end) for end in ends if end.isdecimal())


def _hash_of(path: Path) -> str:
    """A scenario's is of its text without the spaces, whose line ends a copy may change."""
    content = path.read_bytes() if path.is_file() else b""
    return hashlib.sha256(b"".join(content.split()) if path.suffix == ".json" else content).hexdigest()


def _changed(path: Path) -> ValueError:
    return ValueError(f"{path} has changed since the checkpoint: undo that, or train into another folder")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep a second trainer out of a run. The system frees the lock if this process is killed."""
    lock = filelock.FileLock(folder / ".lock", blocking=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise ValueError(f"another process is training in {folder}") from None
    try:
        yield
    finally:
        lock.release()


def unused_folder(name: str) -> Path:
    """runs/NAME, or runs/NAME-2 and so on if that is taken."""
    folder, number = Path("runs") / name, 1
    while folder.exists():
        number += 1
        folder = folder.with_name(f"{name}-{number}")
    return folder


def check_unused(folder: Path) -> None:
    if (folder / "recipe.yaml").exists():
        raise ValueError(f"{folder} already holds a run: go on with --resume, or choose another folder")
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise ValueError(f"{folder} is in use: choose a new or empty folder")


def create(folder: Path, recipe: Recipe, scenarios: Sequence[Scenario]) -> None:
    """Write the recipe, with a copy of each scenario and trained opponent: all of it or none."""
    draft = folder.absolute().parent / f".{folder.name}.{uuid.uuid4().hex[:8]}"
    try:
        fields = recipe.model_dump()
        if recipe.track is None:
            fields["scenario"] = [f"scenarios/{index}.json" for index in range(len(scenarios))]
            for name, scenario in zip(fields["scenario"], scenarios, strict=True):
                scenario.save(draft / name)
        for side in SIDES:
            if other_side(side) in recipe.sides:
                fields["opponents"][side] = [
                    _copy_policy(name, side, draft, f"opponents/{side}-{index}")
                    for index, name in enumerate(fields["opponents"][side])
                ]
        if recipe.clone.policy is not None:
            fields["clone"]["policy"] = _copy_policy(recipe.clone.policy, recipe.side, draft, "teacher")
        write_text(draft / "versions.json", json.dumps(_versions(), indent=1) + "\n")
        write_text(draft / "recipe.yaml", yaml.safe_dump(fields, sort_keys=False, default_flow_style=None))
        folder.mkdir(exist_ok=True)
        for entry in sorted(draft.iterdir(), key=lambda entry: entry.name == "recipe.yaml"):
            shutil.move(entry, folder)  # The recipe goes last, since it marks a run.
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _copy_policy(name: str, side: str, folder: Path, place: str) -> str:
    """Keep a copy of trained weights in the run's folder. Gives the name that the recipe is to hold."""
    if name not in known_policies() and isinstance(policy := load_policy(name, side), TrainedPolicy):
        policy.save(folder / place)
        return place
    source, _, function = name.rpartition(":")
    if source.endswith(".py"):  # Code may import its neighbours, so it stays where it is.
        with suppress(ValueError):  # It is on another drive.
            return f"{portable(os.path.relpath(Path(source).resolve(), folder.resolve()))}:{function}"
    return name


def _versions() -> dict[str, str]:
    libraries = {name: each.version for name in _LIBRARIES for each in metadata.distributions(name=name)}
    return {
        "ra_gym": ra_gym.__version__,
        "python": platform.python_version(),
        "machine": platform.machine(),
        **libraries,
    }
