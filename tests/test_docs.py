import re
import runpy

import numpy as np
import pytest

from tests.models.energy.test_annual_regression import baseline, inputs_for
from tests.support.shared import REPOSITORY

PAGES = [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").rglob("*.md"))]


def test_the_generated_pages_are_current():
    for path, text in runpy.run_path(str(REPOSITORY / "docs/generate.py"))["pages"]().items():
        assert path.read_text(encoding="utf-8") == text, "Run `make docs`."


def test_every_link_leads_somewhere_and_every_page_is_linked():
    linked = {
        (page.parent / target).resolve()
        for page in PAGES
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    }
    assert [path for path in linked if not path.exists()] == []
    assert set(PAGES[1:]) - linked == set()


def test_the_contributors_example_method_works():
    code = re.search(r"```python\n(.*?)```", (REPOSITORY / "docs/contributing.md").read_text(), re.S)[1]
    module = {}
    exec(code, module)
    result = module["METHOD"].forecast(inputs_for([900.0] * 10, {"population": ("+", np.arange(81.0, 96))}))
    assert baseline(result) == pytest.approx([910, 920, 930, 940, 950])
