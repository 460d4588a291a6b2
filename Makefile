PYTHON ?= python3
BIN := .venv/bin
READERS := .venv/readers
FLOORS := .venv/floors
MGHDIST_KUBERNETES_BIN ?= $(CURDIR)/.venv/kubernetes/bin
NATIVE := setup.py $(wildcard mghdist/_native/*.[ch] mghdist/_native/*/*.[ch])
unexport PYTHONDONTWRITEBYTECODE # pip leaves compiling to the first import

.PHONY: demo test soak floors real real-quick readers kubernetes benchmark docs wheel wheel-test image lint sanitize clean

demo: .venv/installed
	@mkdir -p build/demo
	$(BIN)/mghdist sketch examples/data --partition-size 500 -o build/demo/parts.mgh
	$(BIN)/mghdist sketch examples/data -j 1 -o build/demo/one-pass.mgh
	cmp build/demo/parts.mgh build/demo/one-pass.mgh && echo "The two files are the same."
	$(BIN)/mghdist compare build/demo/parts.mgh

test: .venv/installed-test
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/pytest --numprocesses 2 --dist loadfile

soak: .venv/installed-test
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/pytest --numprocesses 2 --dist loadfile -m soak

# The oldest version that pyproject.toml allows of each library, and a job that uses them.
floors: | $(BIN)/python
	@$(BIN)/pip install --quiet --group floors
	@$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(FLOORS)
	@$(BIN)/uv pip install --quiet --python $(FLOORS) --resolution lowest-direct \
		'.[kubernetes,parquet,refine,s3,slurm]'
	$(FLOORS)/bin/python tests/floors.py

readers: .venv/installed-test $(READERS)/installed
	PATH="$(CURDIR)/$(READERS)/bin:$$PATH" $(BIN)/pytest -m readers tests/formats/test_report_readers.py

kubernetes: .venv/installed-test $(MGHDIST_KUBERNETES_BIN)/kube-apiserver
	tests/kubernetes/run

real: .venv/installed-test
	$(BIN)/python benchmarks/real.py

real-quick: .venv/installed-test
	$(BIN)/python benchmarks/real.py quick

benchmark: .venv/installed
	$(BIN)/python benchmarks/headline.py

docs: .venv/installed-lint
	$(BIN)/mkdocs build
	@echo "The site is in build/site. To read and search it, run $(BIN)/mkdocs serve."

# From the source archive, so that a file which that lacks is noticed. The wheel needs no library
# but C's own, so auditwheel only has to check and tag it.
wheel: .venv/installed-wheel
	@rm -rf build/wheel dist
	@$(BIN)/python -m build --outdir build/wheel $(QUIETLY)
	$(BIN)/auditwheel repair --patcher none --wheel-dir dist build/wheel/*.whl

wheel-test: wheel .venv/installed-test
	tests/deploy/wheel

image: .venv/installed
	PATH="$(CURDIR)/$(BIN):$$PATH" tests/deploy/image

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/hadolint deploy/Dockerfile
	shellcheck .ci/run deploy/slurm/* tests/sanitized tests/fuzz/run tests/deploy/image \
		tests/deploy/wheel tests/kubernetes/run

# The C code's tests under AddressSanitizer and UBSan, with AVX-512 emulated where it is missing.
# The simulations of bias are slow here, so only `make test` runs them.
sanitize: .venv/installed-test
	tests/sanitized $(BIN)/python -m pytest tests/native tests/fuzz tests/analysis/test_metrics.py \
		tests/search/test_watchlist.py -k 'not unbiased'

clean:
	rm -rf .venv build dist *.egg-info mghdist/_native/*.so

# A set-up step prints its log only if it fails.
QUIETLY = >.venv.log 2>&1 && rm .venv.log || { cat .venv.log; rm .venv.log; exit 1; }
INSTALL = @echo "Installing into .venv, which compiles the C code ..." && $(BIN)/pip install

# An old pip can search for hours for versions of the S3 libraries that agree.
$(BIN)/python:
	@$(PYTHON) -m venv --upgrade-deps .venv $(QUIETLY)

.venv/installed: pyproject.toml $(NATIVE) | $(BIN)/python
	$(INSTALL) --editable . $(QUIETLY)
	@touch $@

.venv/installed-test: pyproject.toml $(NATIVE) | $(BIN)/python
	$(INSTALL) --no-compile --editable '.[test]' $(QUIETLY)
	@touch $@ .venv/installed

# Each install compiles the C code, so this one brings all that the later targets need.
.venv/installed-lint: pyproject.toml $(NATIVE) | $(BIN)/python
	$(INSTALL) --no-compile --editable '.[test,lint,docs]' $(QUIETLY)
	@touch $@ .venv/installed-test .venv/installed

.venv/installed-wheel: pyproject.toml | $(BIN)/python
	@$(BIN)/pip install --quiet --group wheel
	@touch $@

# OPAL, MultiQC and taxpasta pin versions of their own, so they are kept apart.
$(READERS)/installed: pyproject.toml | $(BIN)/python
	@echo "Installing OPAL, MultiQC and taxpasta into $(READERS) ..."
	@$(PYTHON) -m venv --without-pip $(READERS)
	@$(BIN)/pip --python $(READERS) install --quiet --no-compile --group readers
	@touch $@

$(CURDIR)/.venv/kubernetes/bin/kube-apiserver: | $(BIN)/python
	@command -v micromamba >/dev/null || { echo "Install micromamba, or set" \
		"MGHDIST_KUBERNETES_BIN to a folder with Kubernetes' programs and etcd." >&2; exit 1; }
	@echo "Installing Kubernetes and etcd into .venv/kubernetes ..."
	@micromamba create --yes --quiet --prefix $(CURDIR)/.venv/kubernetes --override-channels \
		--channel conda-forge kubernetes-server=1.34 kubernetes-client=1.34 etcd
