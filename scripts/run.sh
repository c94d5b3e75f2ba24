#!/bin/sh
# `make run`: makes an archive if there is none, deposits a sample, and stays up until Ctrl-C.
# Its arguments go to `daitss up`.
set -eu

scripts=$(dirname "$0")
bin=$scripts/../.venv/bin
export DAITSS_HOME="${DAITSS_HOME:-archive}"

[ -e "$DAITSS_HOME/daitss.toml" ] || "$bin/daitss" init
"$bin/daitss" account add DEMO --project SAMPLE

if "$bin/daitss" status --json | grep -q '"running": true'; then
    "$bin/daitss" up "$@"
    exec "$bin/python" "$scripts/deposit_sample.py" DEMO SAMPLE
fi
"$bin/python" "$scripts/deposit_sample.py" DEMO SAMPLE &
exec "$bin/daitss" up "$@"
