#!/usr/bin/env bash
# Builds grpcurl into build/tools, for the test of the docs' examples. Debian 12 has no package of it, so this needs Go.
set -euo pipefail
cd "$(dirname "$0")/.."
[[ ! -x build/tools/grpcurl ]] || exit 0
command -v go >/dev/null || deploy/install-dependencies.sh go
GOBIN=$PWD/build/tools go install github.com/fullstorydev/grpcurl/cmd/grpcurl@v1.8.9
