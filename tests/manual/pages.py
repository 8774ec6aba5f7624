import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
README = ROOT / "README.md"
PAGES = [README, ROOT / "CHANGELOG.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
DATA = ROOT / "docs" / "prompts.csv"

_BLOCK = r"^```{0}\n(?P<{1}>(?:(?!^```).)*)^```\n"
EXAMPLE = re.compile(
    _BLOCK.format("python", "python")
    + rf"(?:\n{_BLOCK.format('r', 'r')})?(?:\n{_BLOCK.format('text', 'output')})?",
    flags=re.MULTILINE | re.DOTALL,
)


def blocks(page, language):
    text = page.read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```$", text, flags=re.MULTILINE | re.DOTALL)


def examples(page):
    """Each Python block, with the output that follows it or its twin in R, or else None."""
    found = EXAMPLE.finditer(page.read_text(encoding="utf-8"))
    return [(one["python"], one["output"]) for one in found]


if __name__ == "__main__":
    print(blocks(README, "python")[0])
