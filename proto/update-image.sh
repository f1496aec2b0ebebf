#!/usr/bin/env bash
# Writes the API's descriptors, from which the Python client makes its messages: proto/update-image.sh [FILE]
set -euo pipefail
image=$(realpath "${1:-$(dirname "$0")/../clients/python/src/freshet/api.binpb}")
cd "$(dirname "$0")"
LC_ALL=C
protoc -I . --include_imports --descriptor_set_out="$image" freshet/v1/*.proto
