"""The examples of the manual run, and the manual agrees with the package."""

import inspect
import re
import shutil

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from manual import prompts_trial, walking_trial
from manual.pages import DATA, PAGES, README, ROOT, blocks, examples

import pyopeinf as ope

TUTORIAL = ROOT / "docs" / "tutorial.md"
WITH_EXAMPLES = [page for page in PAGES if blocks(page, "python") and page != TUTORIAL]
RENDERED = sorted(ROOT.glob("docs/vignettes/*.md"))
pytestmark = pytest.mark.filterwarnings("error:A few episodes dominate")


@pytest.fixture(autouse=True)
def scratch_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    shutil.copy(DATA, tmp_path)
    yield
    plt.close("all")


def run_examples(page, capsys):
    namespace = {"__name__": "__main__"}
    for code, shown in examples(page):
        exec(compile(code, page.name, "exec"), namespace)
        printed = capsys.readouterr().out
        assert shown is None or printed.split() == shown.split(), "Run tools/refresh_outputs.py."
    return namespace


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples_run_without_a_warning_and_print_what_is_shown(page, capsys):
    run_examples(page, capsys)


def test_the_tutorial_prints_what_is_shown_and_finds_the_planted_truth(capsys):
    assert DATA.read_text() == prompts_trial.as_text()
    ran, truths = run_examples(TUTORIAL, capsys), prompts_trial.truths()
    main = [truths[name] for name in ("primary", "total", "rule", "budget")]
    limits = pd.concat([ran["table"], ran["by_stress"]])
    assert (limits["lower"] < [*main, truths["high"], truths["low"]]).all()
    assert (limits["upper"] > [*main, truths["high"], truths["low"]]).all()
    text = " ".join(TUTORIAL.read_text(encoding="utf-8").split())
    assert "true values are {:.1f}, {:.1f}, {:.1f} and {:.2f}.".format(*main) in text

    states = {"stress": ["low", "low", "high"], "place": ["away", "home", "away"], "available": 1}
    states = pd.DataFrame(states)
    assert list(ran["learned"].rule.predict(states)) == [1, 1, 0]
    assert list(ran["limited"].predict(states)) == [1, 0, 0]


@pytest.mark.filterwarnings("ignore::pyopeinf.OpeWarning")  # They name the blanks of the sum.
def test_the_analysis_in_the_tutorial_of_0_2_0_still_finds_the_truth():
    trial = walking_trial.simulate()
    minutes = trial.groupby("participant")["minutes"]
    trial["three_days"] = sum(minutes.shift(-k) for k in range(3))
    roles = {"id": "participant", "time": "day", "state": ["stress", "place"], "action": "prompt"}
    design = {"available": "available", "default_action": 0, "treatment_probability": 0.5}
    daily, summed = (
        ope.Episodes.from_frame(trial, **roles, **design, reward=reward, gaps="split")
        for reward in ("minutes", "three_days")
    )
    plan = {"baseline": 0, "gamma": 1, "n_repeats": 2}
    estimators = {
        walking_trial.gain_over_never(when_stressed=True): ope.PolicyValue(
            daily, 1, horizon=2, **plan
        ),
        walking_trial.whole_effect(): ope.PolicyValue(summed, 1, horizon=1, **plan),
        walking_trial.gain_over_never(when_stressed=False): ope.NSAVE(
            daily, horizon=2, policy_class=ope.Tree(max_depth=1), **plan
        ),
    }
    for truth, estimator in estimators.items():
        lower, upper = estimator.fit().conf_int().loc["improvement"]
        assert lower < truth < upper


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
