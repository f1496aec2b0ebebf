"""Checks that includes go only the way that docs/architecture.md says. Run it in the root, with the files to check."""

import re
import sys
from pathlib import Path

CORE = [
    f"core/{name}/" for name in ("include", "base", "store", "algorithms", "compute", "history", "formats", "graph")
]
SERVER = [f"server/{name}/" for name in ("journal", "metrics", "catalog", "sources", "rpc", "http")]
LAYERS = CORE + SERVER

# What each folder may include of the project. The first that matches counts.
ALLOWED = {
    "core/formats/": ["core/base/", "core/formats/"],
    **{folder: LAYERS[: i + 1] for i, folder in enumerate(LAYERS) if folder != "core/formats/"},
    "server/": ["core/", "server/"],
    "clients/cpp/": ["clients/cpp/"],
    "clients/cli/": ["clients/cli/", "core/base/", "core/formats/"],
    "clients/bench/": ["clients/bench/", "core/"],
    "tests/": ["core/", "server/", "clients/", "tests/"],
}
# The only folders that may know of each library.
LIBRARIES = {
    r"grpc|google/protobuf/|freshet/v1/": ("server/rpc/", "clients/", "tests/"),
    r"spdlog/": ("server/", "tests/"),
    r"prometheus/": ("server/metrics/",),
    r"librdkafka/": ("server/journal/kafka/",),
}


def may_include(path: str, header: str) -> bool:
    if re.match(r"(core|server|clients|tests)/|\.\./", header):
        allowed = next((each for folder, each in ALLOWED.items() if path.startswith(folder)), [])
        return header.startswith(tuple(allowed))
    return all(path.startswith(folders) for library, folders in LIBRARIES.items() if re.match(library, header))


def main(paths: list[str]) -> int:
    faults = [
        f"{path}:{number}: it may not include {match[1]}"
        for path in paths
        for number, line in enumerate(Path(path).read_text().splitlines(), 1)
        if (match := re.match(r'#include [<"](.*)[>"]', line)) and not may_include(path, match[1])
    ]
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
