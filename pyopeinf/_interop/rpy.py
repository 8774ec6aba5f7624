"""Send results to an R that rpy2 embeds."""

import re
import shlex
import shutil
import subprocess
from importlib import metadata
from pathlib import Path
from typing import Any

from pyopeinf._interop.results import results_object
from pyopeinf._interop.serialize import serialize
from pyopeinf._results.results import Results

_OLDEST_R_FOR_LATEST = (4, 5)  # The latest rpy2 calls R_getVar, which R 4.5 added.
# From 3.6 rpy2 comes in parts, which share its folder and outlive a downgrade.
_PARTS = ("rpy2", "rpy2-rinterface", "rpy2-robjects")


def results_to_r(results: Results) -> Any:
    try:
        from rpy2 import rinterface, robjects
    except Exception as error:  # A mismatch raises whatever the C loader does.
        raise ImportError(_advice(error)) from error
    raw = rinterface.ByteSexpVector.from_memoryview(memoryview(serialize(results_object(results))))
    # The low-level interface is the same whichever converter the user has switched on.
    return robjects.ListVector(rinterface.baseenv["unserialize"](raw))


def matching_rpy2(r_version: tuple[int, int]) -> str:
    """Return the requirement to give to pip."""
    return "rpy2==3.5.17" if r_version < _OLDEST_R_FOR_LATEST else "rpy2>=3.6"


def installed_r() -> tuple[int, int] | None:
    """Return the version of the R on the PATH."""
    try:
        done = subprocess.run(["R", "--version"], capture_output=True, text=True, errors="replace")
    except OSError:
        return None
    found = re.search(r"R version (\d+)\.(\d+)", done.stdout + done.stderr)
    return (int(found[1]), int(found[2])) if found else None


def _advice(error: Exception) -> str:
    version = installed_r()
    if version is None:
        return "to_r needs R and rpy2, and no R is on the PATH. Install R, then the `r` extra."
    r, wanted = f"R {version[0]}.{version[1]}", f'"{matching_rpy2(version)}"'
    if re.search(r"(CXXABI|GLIBCXX)_[\d.]+' not found", str(error)):  # conda's R does this.
        libraries = Path(shutil.which("R") or "R").resolve().parents[1] / "lib"
        return (
            f"Your {r} needs a newer C++ library than this Python has loaded ({error}). Run this, "
            f"and restart Python from the same shell:\n"
            f"export LD_LIBRARY_PATH={shlex.quote(str(libraries))}"
        )
    # pip's cache may hold a build for another R.
    command = f"pip install --no-cache-dir {wanted}"
    present = [f"{name} {found}" for name in _PARTS if (found := _version_of(name))]
    if not present:
        return f"to_r needs rpy2. For your {r}, run: {command}"
    return (
        f"{present[0]} does not start with your {r} ({error}). Run these, and restart Python:\n"
        f"pip uninstall -y {' '.join(_PARTS)}\n{command}"
    )


def _version_of(distribution: str) -> str | None:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return None
