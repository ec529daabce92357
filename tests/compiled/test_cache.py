"""The cache of compiled code, as separate processes see it, on a toy package of three files."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ra_gym

pytestmark = pytest.mark.slow

TOY = {
    "__init__.py": "",
    "constants.py": "FACTOR = 2\n",
    "callee.py": """
from ra_gym.compiled.language import kernel
from ra_gym.geometry.vectors import Vec
from toy.constants import FACTOR

@kernel
def scaled(number: int) -> int:
    return FACTOR * number
""",
    "caller.py": """
from ra_gym.compiled.entries import entry
from toy.callee import scaled

@entry
def answer(number: int) -> int:
    return scaled(number) + 1
""",
}

# The compiler is imported only by a process that compiles.
PROGRAM = """
import pathlib, sys
from toy.caller import answer
{between}
print(answer(10), "compiled" if "ra_gym.compiled.compiler" in sys.modules else "loaded")
"""


class Install:
    def __init__(self, folder):
        self.site, self.cache = folder / "site", folder / "cache"

    def start(self, between=""):
        variables = {**os.environ, "RA_GYM_CACHE": str(self.cache)}
        command = [sys.executable, "-B", "-c", PROGRAM.format(between=between)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen(command, cwd=self.site, env=variables, **pipes)

    def run(self, between=""):
        process = self.start(between)
        printed, self.remarks = process.communicate()
        assert process.returncode == 0, self.remarks
        return printed.strip()

    def edit(self, name, old, new):
        """Keeps the file's time, as a package manager may."""
        path = self.site / name
        before, text = path.stat(), path.read_text()
        assert old in text
        path.write_text(text.replace(old, new))
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))

    def files(self):
        return {path: path.stat().st_mtime_ns for path in self.site.rglob("*")}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    install = Install(tmp_path_factory.mktemp("original"))
    left_out = shutil.ignore_patterns("data", "__pycache__")
    shutil.copytree(Path(ra_gym.__file__).parent, install.site / "ra_gym", ignore=left_out)
    (install.site / "ra_gym" / "__init__.py").write_text("")  # saves importing Gymnasium each time
    (install.site / "toy").mkdir()
    for name, source in TOY.items():
        (install.site / "toy" / name).write_text(source)
    assert install.run() == "21 compiled"
    return install


@pytest.fixture
def install(original, tmp_path):
    """A copy with a warm cache."""
    shutil.copytree(original.site.parent, tmp_path, dirs_exist_ok=True)
    return Install(tmp_path)


def test_only_the_first_run_compiles_and_says_so(original, install):
    assert "compiles its kernels once" in original.remarks
    assert install.run() == "21 loaded"
    assert install.remarks == ""


@pytest.mark.parametrize(
    ("name", "old", "new", "answer"),
    [
        ("toy/caller.py", "+ 1", "+ 2", 22),
        ("toy/callee.py", "FACTOR * number", "FACTOR + number", 13),
        ("toy/constants.py", "2", "3", 31),
        ("ra_gym/geometry/vectors.py", "import math", "import math  # upgraded", 21),
        ("ra_gym/compiled/lowering.py", '"""\n', '"""\n# upgraded\n', 21),
    ],
)
def test_an_edit_is_never_missed(install, name, old, new, answer):
    install.edit(name, old, new)
    assert install.run() == f"{answer} compiled"


def test_an_upgrade_of_numba_compiles_again(install):
    listing = install.site / "numba-999.dist-info"
    listing.mkdir()
    (listing / "METADATA").write_text("Metadata-Version: 2.1\nName: numba\nVersion: 999\n")
    assert install.run() == "21 compiled"


def test_an_edit_while_a_program_runs_does_not_store_old_code_as_new(install):
    assert install.run('pathlib.Path("toy/constants.py").write_text("FACTOR = 3")').startswith("21")
    assert install.run().startswith("31")


def test_a_damaged_file_is_replaced(install):
    (stored,) = install.cache.glob("*.bin")
    whole = stored.read_bytes()
    stored.write_bytes(whole[: len(whole) // 2])
    assert install.run() == "21 compiled"
    assert install.run() == "21 loaded"


def test_a_read_only_install_is_not_written_to(install):
    shutil.rmtree(install.cache)
    before = install.files()
    for path in [*before, install.site]:
        path.chmod(0o555)
    assert install.run() == "21 compiled"
    assert install.files() == before  # permissions alone would not stop root
    assert list(install.cache.glob("*.bin"))


def test_a_cache_that_cannot_be_written_costs_only_time(install):
    install.cache = install.site / "toy" / "caller.py" / "cache"
    assert install.run() == "21 compiled"
    assert "set RA_GYM_CACHE" in install.remarks


def test_of_processes_that_start_at_once_one_compiles(install):
    shutil.rmtree(install.cache)
    processes = [install.start() for _ in range(3)]
    printed = sorted(process.communicate()[0].strip() for process in processes)
    assert printed == ["21 compiled", "21 loaded", "21 loaded"]
