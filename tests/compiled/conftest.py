import importlib.util
import sys
from pathlib import Path

import pytest

from ra_gym.compiled import entries


def _load(name, path):
    spec = importlib.util.spec_from_file_location(name, path)
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture(scope="session")
def load():
    return _load


@pytest.fixture(scope="session")
def copies():
    path = Path(__file__).with_name("examples.py")
    return {mode: _load(f"{mode}_examples", path) for mode in ("compiled", "interpreted")}


@pytest.fixture
def interpreted(copies, monkeypatch):
    monkeypatch.setattr(entries, "INTERPRETED", "interpreted_examples")
    return copies["interpreted"]


@pytest.fixture(params=["compiled", "interpreted"])
def kernels(request, copies, interpreted):
    """The examples, once in each mode."""
    return copies[request.param]
