"""The examples of the manual run, and the manual agrees with the package."""

import doctest
import importlib
import inspect
import pkgutil
import re

import matplotlib.pyplot as plt
import pytest
from manual.pages import PAGES, README, ROOT, blocks

import pyopeinf as ope

WITH_EXAMPLES = [page for page in PAGES if blocks(page, "python")]
RENDERED = sorted(ROOT.glob("docs/vignettes/*.md"))


@pytest.fixture(autouse=True)
def scratch_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples_run_without_a_warning(page, capsys):
    namespace = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), namespace)
    assert capsys.readouterr().out


def test_the_readme_shows_what_the_real_trial_prints(drinkless_path, capsys):
    exec(blocks(README, "python")[0].replace("simulate_drinkless", "load_drinkless"), {})
    assert capsys.readouterr().out == blocks(README, "text")[0]


def test_docstring_examples_hold():
    names = [found.name for found in pkgutil.walk_packages(ope.__path__, "pyopeinf.")]
    modules = [importlib.import_module(name) for name in names if "._interop" not in name]
    outcomes = [doctest.testmod(module) for module in modules]
    assert sum(outcome.attempted for outcome in outcomes) > 20
    assert sum(outcome.failed for outcome in outcomes) == 0


def test_the_api_page_has_every_public_name_and_estimator_option():
    words = set(re.findall(r"\w+", (ROOT / "docs/api.md").read_text(encoding="utf-8")))
    names = {*ope.__all__, *ope.datasets.__all__} - {"__version__"}
    for estimator in (getattr(ope, name) for name in ope.__all__):
        if hasattr(estimator, "_fewest_episodes"):
            names |= {*inspect.signature(estimator).parameters}
            names |= {*inspect.signature(estimator.fit).parameters} - {"self"}
    assert names - words == set()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), flags=re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES + RENDERED, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text(encoding="utf-8")):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_citation_and_the_changelog_name_this_version():
    assert f"\nversion: {ope.__version__}\n" in (ROOT / "CITATION.cff").read_text()
    assert f"\n## {ope.__version__}\n" in (ROOT / "CHANGELOG.md").read_text()
