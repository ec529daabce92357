PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet --disable-pip-version-check

.PHONY: demo test install test-lowest test-ray test-clients constraints

demo: install
	$(BIN)/ra-gym demo

test: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(PIP) $$(grep '^torch==' constraints.txt) --constraint constraints.txt
	$(PIP) --editable ".[maps,train,dev]" --constraint constraints.txt
	touch $@

# The tests, on the lowest version of each dependency that pyproject.toml admits.
test-lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	.venv-lowest/bin/pip install --quiet uv
	.venv-lowest/bin/uv pip compile --quiet pyproject.toml --extra maps --extra train --resolution lowest-direct \
		--python .venv-lowest --output-file .venv-lowest/lowest.txt
	.venv-lowest/bin/uv pip install --quiet --python .venv-lowest --editable ".[maps,train,dev]" \
		--constraint .venv-lowest/lowest.txt
	.venv-lowest/bin/pytest -n auto --maxprocesses 4 --dist worksteal

# The tests that need Ray. It pins an older Gymnasium, so it gets an environment of its own.
test-ray:
	$(PYTHON) -m venv .venv-ray
	.venv-ray/bin/pip install --quiet $$(grep '^torch==' constraints.txt) --editable ".[train,ray,dev]"
	.venv-ray/bin/pytest tests/benchmark/test_cluster.py

# The tests of the glue to TorchRL, Minari, SuperSuit and SB3-Contrib, which `make test` leaves out.
test-clients:
	$(PYTHON) -m venv .venv-clients
	.venv-clients/bin/pip install --quiet $$(grep '^torch==' constraints.txt) pytest --editable ".[train,clients]"
	.venv-clients/bin/python -c "import minari, sb3_contrib, supersuit, torchrl"
	.venv-clients/bin/pytest tests/clients "tests/test_docs.py::test_the_examples_run[clients.md]"

# Pins the newest versions that fit. PyTorch keeps its pin: change that line by hand.
constraints:
	$(PYTHON) -m venv --clear .venv
	$(PIP) $$(grep '^torch==' constraints.txt) --editable ".[maps,train,dev]"
	echo '# The versions that `make` installs. `make constraints` renews them.' > constraints.txt
	$(BIN)/pip freeze --exclude-editable | sed 's/+.*//' >> constraints.txt
