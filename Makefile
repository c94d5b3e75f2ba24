BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
export PATH := $(CURDIR)/.tools/bin:$(PATH)
DECLARED := pyproject.toml setup.py constraints.txt

RUN_PACKAGES := postgresql redis-server clamav-daemon clamav-freshclam \
	libmagic1 libseccomp2 ffmpeg mediainfo mkvtoolnix mdbtools ghostscript poppler-utils 7zip libarchive-tools \
	libreoffice-writer libreoffice-calc libreoffice-impress libreoffice-draw libreoffice-math \
	fontconfig fonts-dejavu-core fonts-droid-fallback fonts-liberation fonts-urw-base35
ARCHIVERS := zip
TEST_PACKAGES := openssh-server openssh-client openssl jq slapd dovecot-imapd dovecot-submissiond pgbouncer gnupg strace \
	mariadb-server chromium chromium-driver $(ARCHIVERS)

.PHONY: help install authorities run quick test lint bench soak fuzz
.NOTPARALLEL:

help: ## List these targets
	@sed -n 's/^\([a-z]*\):.*## /make \1\t/p' Makefile

install: .venv/.installed ## Install what is missing, system packages too, and give .venv/bin/daitss
	@scripts/system-packages.sh $(RUN_PACKAGES)

authorities: ## Install veraPDF and EPUBCheck, which judge claims to be PDF/A, PDF/UA and EPUB
	@scripts/system-packages.sh epubcheck
	@# Without its own Java: the system's, which comes with EPUBCheck, gets security updates.
	@scripts/conda-forge.sh verapdf 1.31.79 verapdf "claims to be PDF/A will be recorded as unchecked" --no-deps

run: install ## Run an archive in $DAITSS_HOME or ./archive, and deposit a sample; ARGS go to `daitss up`
	@exec scripts/run.sh $(ARGS)

# Some of every layer, and one test that takes a job of each kind through a real archive.
QUICK_TESTS := tests/model tests/config tests/aip tests/catalog tests/reports tests/formats/image tests/formats/text \
	tests/examine/test_examiner.py tests/examine/test_virus.py tests/preserve/test_plans.py \
	tests/sip/*/test_contract.py tests/storage/test_safeguard.py tests/storage_backends/test_filesystem.py \
	tests/jobs/test_journal.py tests/jobs/test_runner.py tests/workflows/recovery/test_earlier_jobs.py \
	tests/mail/test_commands.py tests/web/test_operating.py tests/test_surface.py tests/test_docs.py

quick: install .venv/.installed-dev .venv-ocfl/.installed ## Run a cross-section of the tests, in under a minute
	@scripts/system-packages.sh $(ARCHIVERS)
	$(BIN)/pytest -q -n 2 $(QUICK_TESTS) $(ARGS)

# Three at a time keep two cores busy, since many tests wait for other processes.
test: install authorities .venv/.installed-dev .venv-ocfl/.installed .venv-eark/.installed ## Run all the tests; ARGS go to pytest
	@scripts/system-packages.sh $(TEST_PACKAGES)
	@scripts/conda-forge.sh seaweedfs 4.18 weed "S3 will be tested against moto alone"
	@scripts/conda-forge.sh gnupg 2.5.18 gpg "keys will be made by the system's GnuPG alone"
	@scripts/npm-package.sh axe-core 4.14.1
	$(BIN)/pytest -n 3 $(ARGS)

lint: .venv/.installed-dev ## Check style, types and the direction of imports
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: install .venv/.installed-dev ## Time the archive beside the floor; ARGS=--help lists the choices
	$(BIN)/python -m benchmarks $(ARGS)

soak: install .venv/.installed-dev .venv-ocfl/.installed ## Kill, corrupt and misoperate at random during a stream of deposits
	$(BIN)/python -m tests.soak $(ARGS)

fuzz: install .venv/.installed-dev ## Feed one parser with damaged files for some minutes: ARGS="tiff SAMPLES"
	$(PIP) atheris
	$(BIN)/python -m tests.fuzz $(ARGS)

.venv/bin/pip:
	@scripts/new-environment.sh .venv

.venv/.installed: $(DECLARED) | .venv/bin/pip
	$(PIP) -e .
	$(BIN)/python -m compileall -q daitss formats storage_backends
	@touch $@

.venv/.installed-dev: .venv/.installed
	$(PIP) -e '.[dev]'
	@touch $@

# The OCFL validator's dependencies conflict with ours, so it has an environment of its own.
.venv-ocfl/.installed: | .venv/bin/pip
	$(BIN)/python -m venv .venv-ocfl
	.venv-ocfl/bin/python -m pip install --quiet --disable-pip-version-check ocfl-py==2.1.0
	@touch $@

# So does the E-ARK validator, which pins an old lxml.
.venv-eark/.installed: | .venv/bin/pip
	$(BIN)/python -m venv .venv-eark
	.venv-eark/bin/python -m pip install --quiet --disable-pip-version-check eark-validator==1.1.3
	@touch $@
