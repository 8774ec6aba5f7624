# Each target sets up what it needs, in .venv.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python
# Every core runs a worker, and BLAS threads beside them slow some tests tenfold.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --dist loadfile
ON_KERNELS := tests/kernels tests/evaluation tests/estimators tests/results/test_any_input.py \
	$(addprefix tests/learners/test_,adaptive.py tabular.py trees.py) tests/simulation/test_sampler.py

.PHONY: demo lint lint-workflow hooks site vignettes calibration bench r r-options
.PHONY: test test-python test-r test-r-current test-bounds test-oldest
.PHONY: test-install test-install-python test-install-r

demo: .venv/has-package
	$(BIN)/python vignettes/quickstart.py
	@echo "Compiling the other usual kinds of fit, so that they start quickly too."
	@$(BIN)/python -c "from pyopeinf._simulation.warm_cache import warm_cache; warm_cache()"

test: test-python test-r

test-python: .venv/has-rpy2
	$(PYTEST)

test-r: .venv/has-rpy2
	tools/check-r

test-r-current: .venv/has-tools
	tools/check-r-current

test-bounds: .venv/has-tools
	NUMBA_BOUNDSCHECK=1 $(PYTEST) $(ON_KERNELS) -k "not gallery"

test-oldest: .venv/has-tools
	tools/check-oldest

test-install: test-install-python test-install-r

test-install-python: .venv/has-tools
	tools/check-install

test-install-r: r
	tools/check-r-install

lint: .venv/has-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lint-workflow:
	tools/check-workflow

hooks: .venv/has-tools
	$(BIN)/pre-commit install

site: .venv/has-tools
	$(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env --conf-dir tools/site \
		--doctree-dir build/doctrees . site

vignettes: .venv/has-tools
	@test -n "$$PYOPEINF_DRINKLESS" || { echo "The committed vignettes show the real trial." \
		"Set PYOPEINF_DRINKLESS to its file: see docs/datasets.md."; exit 1; }
	$(BIN)/python vignettes/render.py $(ONLY)

calibration: .venv/has-tools
	$(BIN)/python -m benchmarks.calibration $(ONLY)

bench: .venv/has-tools r .venv/grf
	PYOPEINF_GRF_RSCRIPT=.venv/grf/bin/Rscript $(BIN)/python -m benchmarks.speed --publish $(ONLY)

.venv/grf: | .venv/has-package
	micromamba create --yes --quiet --prefix "$(CURDIR)/$@" --channel conda-forge r-base r-grf

r:
	tools/setup-r

r-options: .venv/has-tools r
	$(BIN)/python tools/r_options.py
	Rscript -e 'roxygen2::roxygenize("rbridge")'

.venv/has-package: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv
	$(INSTALL) -e .
	touch $@

.venv/has-tools: .venv/has-package
	$(INSTALL) -e '.[dev]'
	touch $@

# Later versions of rpy2 do not import under Debian 12's R 4.2.
.venv/has-rpy2: .venv/has-tools | r
	$(INSTALL) rpy2==3.5.17
	touch $@
