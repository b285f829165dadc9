PYTHON ?= $(firstword $(shell command -v python3.11) python3)
BIN := .venv/bin
# The shell gets these as variables, so a folder's name may hold any character.
override INPUT := $(value INPUT)
override CORPUS := $(value CORPUS)
override UNPUBLISHED := $(value UNPUBLISHED)
export INPUT CORPUS UNPUBLISHED
SOURCE = $(if $(INPUT),"$$INPUT") $(if $(CORPUS),--corpus "$$CORPUS")

.PHONY: run test install lint docs benchmark findings lock
.PHONY: findings-cochrane findings-fields findings-simulations findings-unpublished

run: .venv/installed
	@$(BIN)/trimfill run $(SOURCE) $(ARGS)

# The tests start many programs, and each would otherwise compile the source again where bytecode is not kept.
test: .venv/installed-test
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder $(ARGS)

install: .venv/installed-dev

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

docs: .venv/installed-dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

benchmark: .venv/installed-benchmark
	$(BIN)/python -m benchmarks $(if $(INPUT),--reviews "$$INPUT") $(ARGS)

# Aggregates only: no study-level Cochrane data goes into results/findings.
# UNPUBLISHED names the folder of turner2008.csv and cipriani2018.csv; without it their tables stay as they are.
REAL = $(BIN)/trimfill run $(if $(INPUT),"$$INPUT",--corpus pairwise70)
# Copy some files of the folder results/$(1) into results/findings/$(2).
keep = mkdir -p results/findings/$(2) && cd results/$(1) && cp $(3) "$(CURDIR)/results/findings/$(2)"
both = $(foreach table,$(1),tables/$(table).csv tables/$(table).md)
findings: findings-cochrane findings-fields findings-simulations findings-unpublished

findings-cochrane: .venv/installed
	$(REAL) --out results/real --set resamples=10000 --set hybrid_resamples=10000 --set planted=20
	$(call keep,real,cochrane,$(call both,*) figures/*.png)
	rm results/findings/cochrane/unpublished_* results/findings/cochrane/audit_benefit.*
	$(REAL) --out results/own-measures --measure review --set resamples=0 --set robma=false
	$(call keep,own-measures,own-measures,$(call both,significance_changes corpus))

findings-fields: .venv/installed
	$(BIN)/trimfill run --corpus fields --set resamples=0
	$(call keep,fields,fields,$(call both,breakdown breakdown_significance) figures/breakdown.png)

findings-simulations: .venv/installed
	for study in duval-tweedie lin carter; do $(BIN)/trimfill simulate $$study || exit 1; done
	$(call keep,simulations/duval-tweedie,duval-tweedie,*.csv *.md *.png)
	$(call keep,simulations/lin,lin,*.csv *.md *.png)
	$(call keep,simulations/carter,carter,*.csv *.md *.png)
	rm results/findings/lin/cells.md results/findings/carter/cells.md

# Turner's effects are SMDs, though the file does not say so.
findings-unpublished: .venv/installed
	for name in $(if $(UNPUBLISHED),turner2008 cipriani2018); do \
		$(BIN)/trimfill run "$$UNPUBLISHED/$$name.csv" --out results/$$name --set resamples=0 --set twins=0 \
			--set prior_scale=$$([ $$name = turner2008 ] && echo 1 || echo null) && \
		($(call keep,$$name,unpublished/$$name,$(call both,unpublished_*))) || exit 1; \
	done

# Intel Macs have no wheels for the latest of these, and keep the older pins at the end of the file.
NOT_ON_INTEL_MACS := cryptography|llvmlite|numba|numpy|snakemake-executor-plugin-slurm
lock: .venv/installed-benchmark
	$(BIN)/pip freeze --exclude-editable | sed -E \
		's/^($(NOT_ON_INTEL_MACS))==.*/& ; sys_platform != "darwin" or platform_machine != "x86_64"/' > requirements.new
	grep '== "darwin"' requirements.lock >> requirements.new
	mv requirements.new requirements.lock

INSTALL = $(BIN)/pip install --quiet --disable-pip-version-check --constraint requirements.lock --editable

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml requirements.lock | $(BIN)/pip
	@echo "Installing trimfill into .venv"
	@$(INSTALL) .
	@touch $@

# The tests import a small part of these packages, and Python compiles that part as it goes.
.venv/installed-test: pyproject.toml requirements.lock | $(BIN)/pip
	$(INSTALL) '.[test,cluster]' --no-compile
	@touch .venv/installed $@

.venv/installed-dev: pyproject.toml requirements.lock | $(BIN)/pip
	$(INSTALL) '.[dev,cluster]'
	@touch .venv/installed .venv/installed-test $@

.venv/installed-benchmark: pyproject.toml requirements.lock | $(BIN)/pip
	$(INSTALL) '.[dev,cluster,benchmark]'
	@touch .venv/installed .venv/installed-test .venv/installed-dev $@
