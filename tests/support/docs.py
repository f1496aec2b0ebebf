"""The docs' examples, for the tests that run them."""

import re

from harness import ROOT


def examples(page, language):
    path = ROOT / page if page == "README.md" else ROOT / "docs" / page
    return re.findall(rf"^```{language}\n(.*?)^```", path.read_text(), flags=re.MULTILINE | re.DOTALL)


def example(page, language):
    return examples(page, language)[0]
