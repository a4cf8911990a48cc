# The first Python that is new enough: on macOS, python3 may not be.
PYTHON ?= $(shell for p in python3 python3.14 python3.13 python3.12 python3.11; do \
	$$p -c 'import tomllib' 2>/dev/null && echo $$p && break; done)
QUICK := algebra bifurcation claims cli criteria equilibria expression layers model reproduction results signs
BIN := .venv/bin
READY := .venv/.installed

.PHONY: book test quick lint page mutants bench pdf clean

book: $(READY)  ## the site, in _build/html
	$(BIN)/jupyter-book build . --warningiserror --keep-going --nitpick

test: $(READY)  ## the tests, on all cores; those of the built site need `make book` and Chromium
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --dist worksteal $(ARGS)

quick:  ## the examples and the tests of the core's main paths, within a minute
	@$(MAKE) test ARGS="-q epilib $(QUICK:%=tests/test_%.py)"

lint: $(READY)  ## ruff on the code and on the pages' cells, and mypy
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python tools/lint_pages.py
	$(BIN)/mypy

page: $(READY)  ## one page alone: make page PAGE=book/papers/kamalia2025.md
	@$(BIN)/python tools/page.py $(PAGE)

mutants: $(READY)  ## which claims notice an altered rate: make mutants ARGS=kamalia2025
	OMP_NUM_THREADS=1 $(BIN)/python tools/mutants.py $(ARGS)

bench: $(READY) _build/peers  ## agreement with other programs, and speed: make bench ARGS="referees speed"
	OMP_NUM_THREADS=1 PYTHONPATH=$(CURDIR)/_build/peers $(BIN)/python -m benchmarks $(ARGS)

_build/peers: benchmarks/peers.txt | $(READY)
	rm -rf $@
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps --target $@ -r $<

pdf: book  ## the whole book, as _build/book.pdf; needs Chromium
	$(BIN)/python tools/pdf.py

clean:
	rm -rf _build dist

$(READY): pyproject.toml constraints.txt
	test -x $(BIN)/python || $(or $(PYTHON),$(error Python 3.11 or later was not found: name it in PYTHON)) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e ".[book,dev]"
	touch $@
