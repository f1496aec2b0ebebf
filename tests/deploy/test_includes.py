import subprocess
import sys

import pytest

from harness import ROOT


@pytest.mark.parametrize(
    ("path", "header", "status"),
    [
        ("core/graph/a.cc", '"core/store/store.h"', 0),
        ("core/store/a.cc", '"core/graph/graph.h"', 1),
        ("core/graph/a.cc", "<spdlog/spdlog.h>", 1),
        ("server/catalog/a.h", '"freshet/v1/graph.pb.h"', 1),
        ("clients/cli/a.cc", '"core/graph/graph.h"', 1),
        ("elsewhere/a.cc", '"core/base/error.h"', 1),
    ],
)
def test_the_check_of_includes_knows_their_direction(tmp_path, path, header, status):
    (tmp_path / path).parent.mkdir(parents=True)
    (tmp_path / path).write_text(f"#include {header}\n")
    done = subprocess.run([sys.executable, ROOT / ".ci/check_includes.py", path], cwd=tmp_path, capture_output=True)
    assert (done.returncode, f"{path}:1:".encode() in done.stderr) == (status, bool(status))
