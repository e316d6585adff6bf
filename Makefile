# Every target sets up what it needs, in .venv.
PYTHON ?= python3
VENV ?= .venv
WERROR ?= OFF
CUDA ?= 13
NEWEST_PYTHON ?= 3.14
REPORT ?= gpu-report.md
MINUTES ?= 7.8

PY := $(VENV)/bin/python
PIP_OPTIONS := --disable-pip-version-check --quiet
PIP := $(PY) -m pip $(PIP_OPTIONS)
PYTEST_OPTIONS := -q -n auto --maxprocesses 4 --dist worksteal
PYTEST := $(PY) -m pytest $(PYTEST_OPTIONS)
WITH_TOOLS := PATH="$(abspath $(VENV))/bin:$$PATH"
KERNELS := $(wildcard kernels/*.h kernels/*/*)
NATIVE := $(KERNELS) $(wildcard tests/support/*.cc)
# Runs the rest of a recipe with a folder $$place, which it then removes.
IN_SCRATCH := set -e; place=$$(mktemp -d); trap 'rm -rf "$$place"' EXIT

.PHONY: demo build syntax check test test-optimized test-extras test-toolchain test-install test-newest test-gpu \
	gpu-report gpu-rehearsal lint format docs wheel bench clean

demo: $(VENV)/.built
	$(VENV)/bin/gpulin demo

build: $(VENV)/.built

# The compiler's errors in the kernels, in seconds and without building anything.
syntax:
	$(CXX) -std=c++17 -fsyntax-only -Wall -Wextra -Werror=switch -Wno-psabi \
		-DGPULIN_NAMESPACE=gpulin_baseline $$(grep -l '^#define GPULIN_.*_UNIT' kernels/cpu/*.cc)

# The loop for everyday work: lint, and a slice of the tests that touches every layer.
check: lint $(VENV)/.built
	$(PYTEST) @tests/slices/check.txt

test: $(VENV)/.built $(VENV)/.test
	$(PYTEST) -m "not toolchain" --ignore tests/pipelines

# The other targets switch XLA's optimizations off. This judges the code that users run.
test-optimized: $(VENV)/.built $(VENV)/.test
	$(PYTEST) --optimized @tests/slices/optimized.txt

# Gradients, PyTorch, scikit-learn, Dask and the notebooks.
test-extras: $(VENV)/.built $(VENV)/.test $(VENV)/.extras
	$(WITH_TOOLS) $(PYTEST) tests/pipelines tests/project/test_docstrings.py

# NVIDIA's compilers, the emulated GPU and the sanitizers. Needs Linux and GCC, and no GPU.
test-toolchain: $(VENV)/.built $(VENV)/.test $(VENV)/.nvrtc
	$(PYTEST) -m toolchain --ignore tests/pipelines --ignore tests/gpu/on_device

# The sdist, and from it a manylinux wheel. auditwheel picks the oldest tag that this build allows.
wheel: $(VENV)/.wheel
	$(IN_SCRATCH); \
	$(PY) -m build --outdir "$$place" . > "$$place/log" 2>&1 || { cat "$$place/log"; exit 1; }; \
	rm -f dist/gpulin-*; \
	$(WITH_TOOLS) auditwheel repair --wheel-dir dist "$$place"/*.whl; \
	mv "$$place"/*.tar.gz dist

# Installs that wheel and runs its demo outside the checkout, with no compiler on the path.
test-install: wheel
	$(IN_SCRATCH); $(PYTHON) -m venv "$$place/venv"; cd "$$place"; \
	PATH="$$place/venv/bin" python -m pip $(PIP_OPTIONS) install --only-binary :all: \
		-c "$(CURDIR)/requirements/run.txt" "$(CURDIR)"/dist/*manylinux*.whl; \
	PATH="$$place/venv/bin" gpulin demo

# The same wheel on the newest JAX, which needs a newer Python. micromamba gets that from conda-forge.
test-newest: wheel
	@command -v micromamba > /dev/null || { echo "make test-newest needs micromamba."; exit 1; }
	$(IN_SCRATCH); python="$$place/env/bin/python"; \
	micromamba create --quiet --yes --prefix "$$place/env" -c conda-forge python=$(NEWEST_PYTHON) pip; \
	"$$python" -m pip $(PIP_OPTIONS) install --no-compile dist/*manylinux*.whl -r requirements/test.txt; \
	"$$place/env/bin/gpulin" info; \
	"$$python" -m pytest $(PYTEST_OPTIONS) --optimized @tests/slices/optimized.txt

# Builds, tests and times gpulin on a GPU, with $(PYTHON) as it is. It downloads nothing.
gpu-report:
	$(PYTHON) -m benchmarks.gpu_report --output "$(REPORT)" --minutes $(MINUTES)

# The same script on the emulator, with no GPU and no package index.
gpu-rehearsal: $(VENV)/.built $(VENV)/.test $(VENV)/.extras
	$(PY) -m benchmarks.gpu_report --rehearse --output build/gpu-rehearsal.md --minutes 30

# The report, for a machine with a network whose Python lacks the packages.
test-gpu: $(VENV)/.built $(VENV)/.test
	@nvidia-smi -L || { echo "make test-gpu needs an NVIDIA GPU, and nvidia-smi finds none."; exit 1; }
	$(PIP) install -c requirements/run.txt "jax[cuda$(CUDA)]" "cupy-cuda$(CUDA)x>=14.2"
	$(MAKE) gpu-report PYTHON=$(PY)

lint: $(VENV)/.run $(VENV)/.test $(VENV)/.tools
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	@$(VENV)/bin/clang-format --dry-run --Werror $(NATIVE)

format: $(VENV)/.tools
	$(VENV)/bin/ruff format .
	$(VENV)/bin/clang-format -i $(NATIVE)

# The site, in build/site. Any warning fails, and so does a broken link.
docs: $(VENV)/.built $(VENV)/.docs
	$(PY) -m sphinx -W --keep-going -b html docs build/site

bench: $(VENV)/.built $(VENV)/.test $(VENV)/.extras $(VENV)/.bench
	$(PY) -m benchmarks.jobs
	$(PY) -m benchmarks.splines
	$(PY) -m benchmarks.degrees
	$(PY) -m benchmarks.speed
	$(PY) -m benchmarks.ordinary
	$(PY) -m benchmarks.curves
	$(PY) -m benchmarks.clip
	$(PY) -m benchmarks.scale
	$(PY) -m benchmarks.groups
	$(PY) -m benchmarks.nearest
	$(PY) -m benchmarks.matrices
	$(PY) -m benchmarks.gradients

clean:
	rm -rf $(VENV) build dist

$(VENV)/.created:
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'gpulin needs Python 3.11 or later: make PYTHON=python3.11')"
	$(PYTHON) -m venv $(VENV)
	@touch $@

# An isolated build has new tools each time, for which CMake would compile everything again.
$(VENV)/.built: pyproject.toml CMakeLists.txt $(KERNELS) $(VENV)/.run $(VENV)/.build
	@echo "Compiling gpulin's kernels. The first time takes a few minutes."
	$(WITH_TOOLS) $(PIP) install --no-build-isolation --no-deps -e . \
		--config-settings build-dir=build --config-settings cmake.define.GPULIN_WERROR=$(WERROR)
	@touch $@

$(VENV)/.%: requirements/%.txt | $(VENV)/.created
	$(PIP) install -c requirements/run.txt -r $<
	@touch $@
