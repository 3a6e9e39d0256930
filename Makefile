PYTHON ?= python3
INSTALL = -m pip install --quiet --disable-pip-version-check

.PHONY: demo test test-interop

demo: .venv/.core
	.venv/bin/liquidity-gym benchmark --jobs 2

test: .venv/.all
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	OMP_NUM_THREADS=1 .venv/bin/pytest -n 2

# RLlib pins the oldest Gymnasium that we support, so this runs the other tests against it too.
test-interop: .venv-interop/.all
	OMP_NUM_THREADS=1 .venv-interop/bin/pytest -n 2
	OMP_NUM_THREADS=1 .ci/loopback-only .venv-interop/bin/pytest -m "interop and not installs"
	.venv-interop/bin/pytest -m installs

.venv/.core: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	.venv/bin/python $(INSTALL) -c constraints.txt -e .
	touch $@

.venv/.all: .venv/.core
	.venv/bin/python $(INSTALL) -c constraints.txt -e '.[train,dev]'
	touch $@

.venv-interop/.all: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv-interop
	grep -v '^filelock\|^gymnasium\|^pandas' constraints.txt > .venv-interop/constraints.txt
	.venv-interop/bin/python $(INSTALL) -c .venv-interop/constraints.txt -e '.[train,dev,interop]'
	touch $@
