"""The examples of the manual run, and the manual agrees with the package."""

import inspect
import re
import shutil

import matplotlib.pyplot as plt
import pytest
from manual import walking_trial
from manual.pages import PAGES, README, ROOT, blocks, examples

import pyopeinf as ope

WITH_EXAMPLES = [page for page in PAGES if blocks(page, "python")]
RENDERED = sorted(ROOT.glob("docs/vignettes/*.md"))
pytestmark = pytest.mark.filterwarnings("error:A few episodes dominate")


@pytest.fixture(autouse=True)
def scratch_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    shutil.copy(walking_trial.CSV, tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples_run_without_a_warning_and_print_what_is_shown(page, capsys):
    namespace = {"__name__": "__main__"}
    for code, shown in examples(page):
        exec(compile(code, page.name, "exec"), namespace)
        printed = capsys.readouterr().out
        assert shown is None or printed.split() == shown.split()


def test_the_tutorials_paragraph_has_its_results_which_cover_the_truth():
    assert walking_trial.CSV.read_text() == walking_trial.as_text()
    page, ran = ROOT / "docs/tutorial.md", {}
    exec("\n".join(blocks(page, "python")[:-1]), ran)
    text = " ".join(page.read_text(encoding="utf-8").replace("\n> ", " ").split())
    truths = (
        walking_trial.gain_over_never(when_stressed=True),
        walking_trial.whole_effect(),
        walking_trial.gain_over_never(when_stressed=False),
    )
    for name, truth in zip(("always", "whole", "learned"), truths, strict=True):
        row = ran[name].to_frame().loc["improvement"]
        assert re.search(
            rf"{row.estimate:.1f} minutes \((95% CI )?{row.lower:.1f} to {row.upper:.1f}\)", text
        )
        assert row.lower < truth < row.upper
    assert f"adjusted for {ran['trial']['minutes'].isna().sum()} days" in text
    assert str(ran["learned"].summary()).count("is missing at 85") == 1
    gain = ope.tailoring_gain(ran["data"], **ran["simple"]).loc["all"]
    assert f"{gain.estimate:.1f} minutes over the best constant action" in text
    assert f"lower bound {gain.lower_bound:.1f}," in text
    assert 0 < gain.lower_bound < truths[2] - truths[0]
    assert "{:.1f}, {:.1f}, {:.1f} and {:.1f} min".format(*truths, truths[2] - truths[0]) in text


def test_the_readme_reports_what_the_real_trial_gives(drinkless_path):
    data = ope.datasets.drinkless_episodes(ope.datasets.load_drinkless(drinkless_path))
    text = " ".join(README.read_text(encoding="utf-8").split())
    table = ope.NSAVE(data, gamma=0.7, horizon=1).fit().to_frame()
    gain, tailoring = table.loc["improvement"], ope.tailoring_gain(data, 1, horizon=1).loc["all"]
    assert f"{gain.estimate:.3f} more app openings" in text
    assert f"interval {gain.lower:.3f} to {gain.upper:.3f}" in text
    assert f"about {table.loc['behavior', 'estimate']:.2f}" in text
    assert f"difference {tailoring.estimate:.3f}, one-sided p = {tailoring.p_value:.2f}" in text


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


def test_both_packages_and_the_manual_name_this_version():
    lines = {"CITATION.cff": "version: ", "CHANGELOG.md": "## ", "rbridge/DESCRIPTION": "Version: "}
    for path, start in lines.items():
        assert f"\n{start}{ope.__version__}\n" in (ROOT / path).read_text(encoding="utf-8")


def test_the_workflow_makes_the_same_targets_as_the_local_script():
    steps = re.findall(r"^step (.*)", (ROOT / ".ci/run").read_text(), flags=re.MULTILINE)
    local = {word for word in " ".join(steps).split() if word[0].isalpha()}
    workflow = (ROOT / ".github/workflows/checks.yml").read_text()
    assert set(re.findall(r"target: ([\w-]+)", workflow)) == local
