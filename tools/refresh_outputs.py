"""Run the manual's Python examples, and rewrite the output that is shown under them.

Give the pages to rewrite, or none for all of them. Then read the difference, since the prose around
an output may no longer fit it.
"""

import contextlib
import io
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from manual.pages import DATA, EXAMPLE, PAGES, examples  # noqa: E402


def refreshed(page: Path) -> str:
    namespace: dict[str, Any] = {"__name__": "__main__"}

    def run(example: re.Match[str]) -> str:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(example["python"], page.name, "exec"), namespace)
        if example["output"] is None:
            return example[0]
        lines = "".join(f"{line.rstrip()}\n" for line in printed.getvalue().splitlines())
        return example.string[example.start() : example.start("output")] + lines + "```\n"

    return EXAMPLE.sub(run, page.read_text(encoding="utf-8"))


def main() -> None:
    pages = [Path(name).resolve() for name in sys.argv[1:]] or PAGES
    os.environ["MPLBACKEND"] = "Agg"
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        shutil.copy(DATA, scratch)
        for page in pages:
            if any(output is not None for _, output in examples(page)):
                page.write_text(refreshed(page), encoding="utf-8")
        os.chdir(ROOT)


if __name__ == "__main__":
    main()
