#!/usr/bin/env bash
# Gets Apache Kafka from Maven Central, builds, and runs the tests that need a broker. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."

deploy/install-dependencies.sh build test kafka
jars=$PWD/build/tools/kafka
if ! cmp --silent tests/kafka/pom.xml "$jars/pom.xml"; then
  rm -rf "$jars"
  mvn --quiet --batch-mode --file tests/kafka/pom.xml -DoutputDirectory="$jars" \
    org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies
  cp tests/kafka/pom.xml "$jars"
fi
cmake --preset release --log-level=WARNING >/dev/null
cmake --build --preset release --parallel "$(nproc)" --target freshetd freshet freshet-bench
/usr/bin/python3 -m pytest -q tests/kafka "$@"
