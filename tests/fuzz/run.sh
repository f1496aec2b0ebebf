#!/usr/bin/env bash
# Builds the fuzzers and runs them side by side, under ASan and UBSan: tests/fuzz/run.sh [SECONDS [FUZZER...]]
set -euo pipefail
cd "$(dirname "$0")/../.."
seconds=${1:-600}
fuzzers=("${@:2}")
((${#fuzzers[@]} > 0)) || fuzzers=(batch journal checkpoint reader)

deploy/install-dependencies.sh build fuzz
cmake --preset fuzz --log-level=WARNING >/dev/null
cmake --build --preset fuzz --parallel "$(nproc)" --target "${fuzzers[@]/%/_fuzzer}"

jobs=()
for fuzzer in "${fuzzers[@]}"; do
  mkdir -p "build/fuzz/$fuzzer/corpus"
  (cd "build/fuzz/$fuzzer" && exec "../bin/${fuzzer}_fuzzer" -max_total_time="$seconds" -timeout=60 corpus 2>log) &
  jobs+=($!)
done
status=0
for i in "${!jobs[@]}"; do
  wait "${jobs[i]}" || status=1
  echo "build/fuzz/${fuzzers[i]}/log: $(tail -n 1 "build/fuzz/${fuzzers[i]}/log")"
done
exit $status
