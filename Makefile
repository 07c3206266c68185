# Every target sets up what it needs. To choose an interpreter: make demo PYTHON=python3.12
PYTHON ?= python3
BIN := .venv/bin
PDF_PACKAGES := libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 fontconfig fonts-dejavu-core
R_PACKAGES := r-base-core r-base-dev libtirpc-dev jags r-cran-rjags
READER_PACKAGES := chromium r-cran-ncdf4 r-cran-reticulate

can_write_pdf = $(BIN)/python -c 'from weasyprint.text.ffi import harfbuzz_subset; assert harfbuzz_subset' \
	>/dev/null 2>&1 && fc-list 2>/dev/null | grep -q .
has_jags = Rscript -e 'library(rjags)' >/dev/null 2>&1
has_readers = { command -v chromium || command -v chromium-browser || command -v google-chrome; } >/dev/null \
	&& Rscript -e 'library(ncdf4); library(reticulate)' >/dev/null 2>&1
can_call_r = $(BIN)/python -c 'from mrpop.r.bridge import require_r; require_r("make", jags=True)' 2>/dev/null
r_extra = $$(Rscript -e 'cat(if (getRversion() >= "4.6") "r-latest" else "r")')
install_rpy2 = $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode \
	--constraint requirements.txt --requirement pyproject.toml --extra $(r_extra)

# Installs Debian packages as root or by passwordless sudo. Otherwise it fails, and asks nothing.
as_root = $(if $(filter 0,$(shell id -u)),,sudo -n) env DEBIAN_FRONTEND=noninteractive
apt_install = command -v apt-get >/dev/null && $(as_root) true 2>/dev/null && echo "Installing $(1)" \
	&& { $(as_root) apt-get update -qq; $(as_root) apt-get install -qq -y --no-install-recommends $(1) >/dev/null; }

.PHONY: help install r demo docs test lint lock

help:
	@echo "make demo     project a synthetic country and write its report"
	@echo "make test     run the tests"
	@echo "make lint     check style, types and layers"
	@echo "make install  only set up $(BIN)/mrpop"
	@echo "make r        also set up R and JAGS, for cross-checks"
	@echo "make docs     update the project file's reference page and schema"
	@echo "make lock     update requirements.txt from pyproject.toml"

install: .venv/.installed .venv/.pango

r: install .venv/.r
	@test -e .venv/.r

demo: install
	$(BIN)/mrpop demo

test: install .venv/.r .venv/.readers
	$(BIN)/pytest --numprocesses 2 --dist worksteal

lint: .venv/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/.installed
	$(BIN)/python -c 'from mrpop.settings.reference import write_reference; write_reference("docs")'

lock: | $(BIN)/uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --extra dev --no-annotate \
		--custom-compile-command "make lock" --output-file requirements.txt pyproject.toml

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
		|| { echo "mrpop needs Python 3.11 or later. Name one, as in: make demo PYTHON=python3.12" >&2; exit 1; }
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || { $(call apt_install,python3-venv); } \
		|| { echo "$(PYTHON) cannot make virtual environments. Install python3-venv." >&2; exit 1; }
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv

.venv/.installed: requirements.txt pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --requirement requirements.txt --editable .
	@touch $@

# Only the PDF report needs Pango, so its absence stops nothing here. The next run looks again.
.venv/.pango: | .venv/.installed
	@if { $(can_write_pdf); } || { $(call apt_install,$(PDF_PACKAGES)) && $(can_write_pdf); }; then touch $@; else \
		echo "The PDF report needs Pango and a font. Install them with one of:"; \
		echo "  sudo apt-get install $(PDF_PACKAGES)"; \
		echo "  sudo dnf install pango dejavu-sans-fonts"; \
		echo "  brew install weasyprint; export DYLD_FALLBACK_LIBRARY_PATH=/opt/homebrew/lib"; \
	fi >&2

# Only cross-checks and an office's own R models need these. Without them their tests skip, except in CI.
.venv/.r: | .venv/.installed
	@if { $(has_jags) && $(install_rpy2) 2>/dev/null && $(can_call_r); } \
		|| { $(call apt_install,$(R_PACKAGES)) && $(install_rpy2) && $(can_call_r); }; then touch $@; else \
		echo "Cross-checks need R, JAGS and rjags. Install them with one of these, then run: make r"; \
		echo "  sudo apt-get install $(R_PACKAGES)"; \
		echo "  brew install r jags && Rscript -e 'install.packages(\"rjags\")'"; \
	fi >&2

# The tests open a release as its readers would, in a browser and in R. Without these they skip, except in CI.
.venv/.readers: | .venv/.r
	@if { $(has_readers); } || { $(call apt_install,$(READER_PACKAGES)) && $(has_readers); }; then touch $@; else \
		echo "The tests of a release need Chromium, and R's ncdf4 and reticulate: sudo apt-get install $(READER_PACKAGES)"; \
	fi >&2
