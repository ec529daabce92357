"""Versioned safetensors files: named arrays and a JSON header, and nothing that could run."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from ra_gym.documents import check_version
from ra_gym.errors import ScenarioError
from ra_gym.files import replacing
from ra_gym.reading import blaming

VERSIONS = {"policy": 2, "checkpoint": 3}  # Version 1 has no checksum.
MAX_MEGABYTES = 1024


def write_tensors(
    path: Path, kind: str, header: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]
) -> None:
    """Write a file of one `kind`, all of it or none. Equal contents give equal bytes."""
    for name in _not_finite(arrays):
        raise ValueError(f"{path} is not written, since {name} holds NaN or infinity")
    header = {"version": VERSIONS[kind], **header}
    header["checksum"] = checksum_of(header, arrays)
    metadata = {f"ra_gym.{kind}": json.dumps(header, separators=(",", ":"))}
    content = save({name: np.asarray(array, order="C") for name, array in arrays.items()}, metadata)
    with replacing(path) as draft:
        draft.write_bytes(content)


def read_tensors(path: Path, kind: str) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """The header and the arrays. Anything else raises a ValueError that names the file and the cause."""
    with blaming(path):
        if path.stat().st_size > MAX_MEGABYTES * 2**20:
            raise ScenarioError(f"the file is larger than the limit of {MAX_MEGABYTES} MB")
        try:
            with safe_open(path, framework="numpy") as file:
                header = json.loads((file.metadata() or {}).get(f"ra_gym.{kind}", "null"))
                # Another program's arrays may be of types that numpy lacks, so they are left unread.
                is_ours = isinstance(header, dict) and isinstance(header.get("version"), int)
                arrays = {name: file.get_tensor(name) for name in file.keys() if is_ours}  # noqa: SIM118
        except (SafetensorError, AttributeError, TypeError, ValueError, RecursionError) as error:
            raise ScenarioError(f"the file is damaged, or is not safetensors ({error})") from None
        if not is_ours:
            raise ScenarioError(f"this is not a {kind} that ra-gym train wrote")
        version, checksum = (
            check_version(header["version"], VERSIONS[kind], kind),
            header.pop("checksum", None),
        )
        if (version > 1 or checksum is not None) and checksum != checksum_of(header, arrays):
            raise ScenarioError("the file is damaged: it does not match its checksum")
        for name in _not_finite(arrays):
            raise ScenarioError(f"{name} holds NaN or infinity")
    del header["version"]
    return header, arrays


def _not_finite(arrays: Mapping[str, NDArray[Any]]) -> list[str]:
    return [name for name, array in arrays.items() if not np.isfinite(array).all()]


def checksum_of(header: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> str:
    """Of the header, and of each array's name, type, shape and numbers."""
    layout = {name: (array.dtype.name, array.shape) for name, array in arrays.items()}
    digest = hashlib.sha256(json.dumps([header, layout], sort_keys=True).encode())
    for name in sorted(arrays):
        digest.update(arrays[name].astype(arrays[name].dtype.newbyteorder("<")).tobytes())
    return digest.hexdigest()
