#!/usr/bin/env bash
# Unpacks Debian's Prometheus into build/tools. Installing the package would start a server on every address.
set -euo pipefail
tools=$(cd "$(dirname "$0")/.." && pwd)/build/tools
if [[ -x $tools/prometheus && -x $tools/promtool ]] || ! command -v apt-get >/dev/null; then exit 0; fi
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
chmod 755 .
if ! apt-get download -qq prometheus 2>/dev/null; then
  if ((EUID == 0)); then apt-get update -qq; else sudo apt-get update -qq; fi
  apt-get download -qq prometheus
fi
for package in ./*.deb; do dpkg-deb --extract "$package" root; done
install -D --target-directory "$tools" root/usr/bin/{prometheus,promtool}
