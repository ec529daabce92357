"""Keeps compiled code on disk, under a hash of everything that went into it."""

import hashlib
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path

import platformdirs

from ra_gym.files import replacing

IMPORT = re.compile(rb"^(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)
DIGEST_SIZE = hashlib.sha256().digest_size


def cache_folder() -> Path:
    return Path(os.environ.get("RA_GYM_CACHE") or platformdirs.user_cache_dir("ra_gym"))


def source_hash(module: str) -> str:
    """Changes with the compiler, the module, and what it imports at the top from its package or ours."""
    file = Path(str(sys.modules[module].__file__))
    root = file.parents[module.count(".")]
    files = [file, *sorted(Path(__file__).parent.glob("*.py"))]
    digest = hashlib.sha256()
    for path in files:
        source = path.read_bytes()
        digest.update(source)
        for name in _imported_names(source):
            is_ours = name.startswith("ra_gym.")
            imported = (Path(__file__).parents[2] if is_ours else root).joinpath(*name.split("."))
            imported = imported / "__init__.py" if imported.is_dir() else imported.with_suffix(".py")
            is_its_own = "." not in module or name.startswith(module.partition(".")[0] + ".")
            if (is_ours or is_its_own) and imported not in files and imported.is_file():
                files.append(imported)
    return digest.hexdigest()


def _imported_names(source: bytes) -> Iterator[str]:
    for package, members, module in IMPORT.findall(source):
        yield (package or module).decode()
        yield from (f"{package.decode()}.{member.decode()}" for member in re.findall(rb"\b[a-z]\w*", members))


def load_or_build(name: str, build: Callable[[], bytes], is_current: Callable[[], bool]) -> bytes:
    """The cached code of that name. Of several processes that miss it, one builds and the others wait."""
    path = cache_folder() / f"{name}.bin"
    if code := _read(path):
        return code
    from filelock import FileLock

    _announce()
    with ExitStack() as held:
        with suppress(OSError, NotImplementedError):
            path.parent.mkdir(parents=True, exist_ok=True)
            held.enter_context(FileLock(path.with_suffix(".lock")))
        if code := _read(path):
            return code
        code = build()
        if not is_current():
            return code
        try:
            with replacing(path) as draft:
                draft.write_bytes(hashlib.sha256(code).digest() + code)
        except OSError:
            _complain(path.parent)
        return code


def _read(path: Path) -> bytes | None:
    """None for a file that is absent or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    digest, code = stored[:DIGEST_SIZE], stored[DIGEST_SIZE:]
    return code if hashlib.sha256(code).digest() == digest else None


@cache
def _announce() -> None:
    print("ra_gym compiles its kernels once, which takes about 20 seconds.", file=sys.stderr, flush=True)


@cache
def _complain(folder: Path) -> None:
    print(
        f"ra_gym cannot keep its kernels in {folder}: set RA_GYM_CACHE to a writable folder.", file=sys.stderr
    )
