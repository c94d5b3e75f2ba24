#!/bin/sh
# Makes a virtual environment with Python 3.11 or later, installing Python if need be.
# PYTHON names a particular interpreter.
set -eu

folder=$1

make_if_possible() {
    for python in ${PYTHON:-python3 python3.11 python3.12 python3.13 python3.14}; do
        if "$python" -c 'import ensurepip, sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            exec "$python" -m venv "$folder"
        fi
    done
}

make_if_possible
# Ubuntu 22.04's python3 is too old, but it has the second of these.
for package in python3-venv python3.11-venv; do
    "$(dirname "$0")/system-packages.sh" $package
    make_if_possible
done
echo "DAITSS needs Python 3.11 or later, with its venv module. Install it, or name it with PYTHON=." >&2
exit 1
