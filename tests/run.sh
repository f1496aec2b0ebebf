#!/usr/bin/env bash
# Installs what the tests need, builds, and runs them all.
set -euo pipefail
cd "$(dirname "$0")/.."

deploy/install-dependencies.sh build package test
tests/install-prometheus.sh
cmake --preset release --log-level=WARNING >/dev/null
cmake --build --preset release --parallel "$(nproc)"
ctest --test-dir build/release --parallel "$(nproc)" --output-on-failure --no-tests=error --timeout 900
# Debian's own Python, since that is the one its packages install for.
/usr/bin/python3 -m pytest -q
