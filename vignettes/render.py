"""Render percent-format vignettes to Markdown with pictures, under docs/vignettes.

Usage: python vignettes/render.py [NAME ...]

Each code cell appears with what it prints and the figures that it leaves open.
A cell that starts with "# %% [hidden]" shows only its output.
"""

import contextlib
import io
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import matplotlib.pyplot as plt

SOURCES = Path(__file__).resolve().parent
OUTPUT = SOURCES.parent / "docs" / "vignettes"


def vignettes() -> list[Path]:
    return [path for path in sorted(SOURCES.glob("*.py")) if path.read_text().startswith("# %%")]


def cells(source: str) -> Iterator[tuple[str, str]]:
    _, *parts = re.split(r"^# %%(.*)\n", source, flags=re.MULTILINE)
    for marker, body in zip(parts[::2], parts[1::2], strict=True):
        yield marker.strip(), body.strip("\n")


def render(path: Path, output: Path = OUTPUT) -> None:
    namespace: dict[str, Any] = {"__name__": "__main__", "__file__": str(path)}
    blocks, pictures = [], {}
    for marker, body in cells(path.read_text(encoding="utf-8")):
        if marker == "[markdown]":
            blocks.append(re.sub(r"^# ?", "", body, flags=re.MULTILINE))
            continue
        if marker != "[hidden]":
            blocks.append(f"```python\n{body}\n```")
        with contextlib.redirect_stdout(io.StringIO()) as printed, mock.patch.object(plt, "show"):
            exec(compile(body, str(path), "exec"), namespace)
        if text := printed.getvalue().strip("\n").rstrip():
            blocks.append(f"```text\n{text}\n```")
        for number in plt.get_fignums():
            name = f"figures/{path.stem}-{len(pictures) + 1}.png"
            pictures[name] = io.BytesIO()
            plt.figure(number).savefig(pictures[name], dpi=100, metadata={"Software": None})
            blocks.append(f"![Figure {len(pictures)}]({name})")
        plt.close("all")

    (output / "figures").mkdir(parents=True, exist_ok=True)
    for stale in output.glob(f"figures/{path.stem}-*.png"):
        stale.unlink()
    for name, picture in pictures.items():
        (output / name).write_bytes(picture.getvalue())
    blocks.append(f"*Rendered from [vignettes/{path.name}](../../vignettes/{path.name}).*")
    (output / f"{path.stem}.md").write_text("\n\n".join(blocks) + "\n", encoding="utf-8")


if __name__ == "__main__":
    plt.switch_backend("Agg")
    for vignette in [SOURCES / f"{name}.py" for name in sys.argv[1:]] or vignettes():
        print(f"Rendering {vignette.name}")
        render(vignette)
