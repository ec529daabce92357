PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet --disable-pip-version-check --no-compile
CLIENTS = .venv-clients/bin/pip install --quiet $$(grep '^torch==' constraints.txt) pytest \
	--editable ".[train,clients,benchmarl]" --constraint constraints.txt

.PHONY: demo docs test test-quick install test-lowest test-ray test-clients test-install test-aarch64 constraints

demo: install
	$(BIN)/ra-gym demo

# `make test` builds it too, in tests/test_site.py.
docs: install
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "Open build/manual/index.html"

test: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

test-quick: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal -m "not slow"

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(PIP) $$(grep '^torch==' constraints.txt) --constraint constraints.txt
	$(PIP) --editable ".[maps,train,robots,docs,dev]" --constraint constraints.txt
	touch $@

# The tests, on the lowest version of each dependency that pyproject.toml admits.
test-lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	.venv-lowest/bin/pip install --quiet uv
	.venv-lowest/bin/uv pip compile --quiet pyproject.toml --extra maps --extra train --extra robots \
		--resolution lowest-direct --python .venv-lowest --output-file .venv-lowest/lowest.txt
	.venv-lowest/bin/uv pip install --quiet --python .venv-lowest --editable ".[maps,train,robots,docs,dev]" \
		--constraint .venv-lowest/lowest.txt
	.venv-lowest/bin/pytest -n auto --maxprocesses 4 --dist worksteal

# The tests that need Ray. It pins an older Gymnasium, so it gets an environment of its own.
test-ray:
	$(PYTHON) -m venv .venv-ray
	.venv-ray/bin/pip install --quiet $$(grep '^torch==' constraints.txt) --editable ".[train,ray,dev]"
	.venv-ray/bin/pytest tests/benchmark/test_cluster.py

# The tests of the glue to BenchMARL, TorchRL, Minari, SuperSuit and SB3-Contrib, which `make test` leaves out.
# They also train the manual's examples in full.
test-clients:
	$(PYTHON) -m venv .venv-clients
	$(CLIENTS) --constraint constraints-clients.txt
	.venv-clients/bin/python -c "import benchmarl, minari, sb3_contrib, supersuit, torchrl"
	.venv-clients/bin/pytest tests/clients "tests/test_docs.py::test_the_examples_run[docs/guides/clients.md]"
	.venv-clients/bin/pytest tests/envs -k "TorchRL or BenchMARL"

# A wheel, and the last commit by its git URL, each install in an empty folder with no extras and play the league.
test-install:
	set -e; folder=$$(mktemp -d); trap 'rm -rf "$$folder"' EXIT; \
	$(PYTHON) -m venv "$$folder/wheel"; $(PYTHON) -m venv "$$folder/git"; \
	"$$folder/wheel/bin/pip" wheel --quiet --no-deps --wheel-dir "$$folder" .; \
	$(PYTHON) -m zipfile --extract "$$folder"/*.whl "$$folder/contents"; \
	git ls-files ra_gym | while read -r file; do cmp "$$file" "$$folder/contents/$$file"; done; \
	cd "$$folder"; \
	wheel/bin/pip install --quiet --no-compile ./*.whl; \
	git/bin/pip install --quiet --no-compile "git+file://$(CURDIR)"; \
	for way in wheel git; do \
		for policy in shortest-path generalist-0; do $$way/bin/ra-gym eval $$policy --suite league-quick --out mine.json; done; \
		$$way/bin/ra-gym eval generalist-0 --suite field-quick; \
		$$way/bin/ra-gym leaderboard mine.json --baselines | grep "Blind control"; \
	done

# The pinned hashes on Linux aarch64, under emulation. It needs micromamba, and Debian's qemu-user-static and
# libc6-arm64-cross. PyTorch is left out, and with it the cases that go through Stable-Baselines3.
test-aarch64: .venv-aarch64/installed
	qemu-aarch64-static -L /usr/aarch64-linux-gnu .venv-aarch64/bin/python -m pytest tests/pins \
		-k "not sb3 and not swapped"

.venv-aarch64/installed: pyproject.toml constraints.txt
	rm -rf .venv-aarch64
	micromamba create --yes --quiet --no-pyc --prefix ./.venv-aarch64 --platform linux-aarch64 \
		--channel conda-forge --override-channels python=3.11
	$(PYTHON) -m pip install --quiet --target .venv-aarch64/lib/python3.11/site-packages --python-version 3.11 \
		$(foreach glibc,2014 _2_24 _2_26 _2_27 _2_28,--platform manylinux$(glibc)_aarch64) --only-binary :all: \
		--no-compile --no-warn-conflicts --upgrade --constraint constraints.txt . pytest
	touch $@

# Pins the newest versions that fit. PyTorch keeps its pin: change that line by hand.
constraints:
	$(PYTHON) -m venv --clear .venv
	$(PIP) $$(grep '^torch==' constraints.txt) --editable ".[maps,train,robots,docs,dev]"
	echo '# The versions that `make` installs. `make constraints` renews them.' > constraints.txt
	$(BIN)/pip freeze --exclude-editable | sed 's/+.*//' >> constraints.txt
	$(PYTHON) -m venv --clear .venv-clients
	$(CLIENTS)
	echo '# What `make test-clients` installs beside constraints.txt. `make constraints` renews them.' > constraints-clients.txt
	.venv-clients/bin/pip freeze --exclude-editable | sed 's/+.*//' | grep -vxFf constraints.txt >> constraints-clients.txt
