"""Find the real trial at a path, in the cache, or at OSF."""

import os
import sys
from pathlib import Path

import pandas as pd

from pyopeinf._errors import DataError, OpeWarning, warn
from pyopeinf._files import write_whole
from pyopeinf._messages import message, type_name
from pyopeinf.datasets._check import read_trial

DOWNLOAD_URL = "https://osf.io/download/mtcfa/"
TIMEOUT_SECONDS = 30.0

_WHERE_TO_GET_IT = (
    "Get 'FINAL Dataset_A.rds' from https://osf.io/w3szp, and pass its path to load_drinkless or "
    "set the environment variable PYOPEINF_DRINKLESS to it."
)


class MissingFileError(DataError, FileNotFoundError):
    """A given file does not exist. Callers may reasonably catch either base."""


def load_drinkless(path: str | os.PathLike[str] | None = None) -> pd.DataFrame:
    """Load the real Drink Less micro-randomized trial (Bell et al. 2023), Dataset A.

    Parameters
    ----------
    path : str or path, optional
        The authors' RDS file, or a CSV of it. By default, the file named by the environment
        variable ``PYOPEINF_DRINKLESS``. With neither, the file is downloaded once from
        https://osf.io/w3szp, and kept in ``PYOPEINF_CACHE`` or the user's cache folder.

    Returns
    -------
    DataFrame
        349 participants on 30 days, sorted by both: ``ID``, ``days_since_download``,
        ``subversion`` (Z no message, X new, Y standard), ``treatment``, ``primary_outcome``,
        ``before_8pm``, ``after_9pm_day_before`` and ``prob_B``.

    Raises
    ------
    DataError
        If the file is missing, cannot be downloaded, or does not have the trial's counts.
        Synthetic data are never returned in its place.

    References
    ----------
    Bell et al. (2023). JMIR mHealth and uHealth 11, e38342.

    Examples
    --------
    >>> from pyopeinf import datasets
    >>> datasets.load_drinkless("FINAL Dataset_A.rds").shape  # doctest: +SKIP
    (10470, 8)
    """
    if path is not None:
        if not isinstance(path, str | os.PathLike):
            template = "path must be the name of a file, not {kind}."
            raise DataError(message(template, kind=type_name(path)))
        return _read_file(path, repr(os.fspath(path)))
    if named := os.environ.get("PYOPEINF_DRINKLESS"):
        return _read_file(named, f"{named!r} (from PYOPEINF_DRINKLESS)")
    return _cached_or_downloaded()


def _read_file(path: str | os.PathLike[str], described: str) -> pd.DataFrame:
    file = Path(os.path.expanduser(path))
    try:
        return read_trial(file.read_bytes())
    except FileNotFoundError:
        raise MissingFileError(f"There is no file {described}. {_WHERE_TO_GET_IT}") from None
    except OSError as error:
        cause = "it is a folder, not a file" if os.path.isdir(file) else error.strerror
        raise DataError(f"Cannot read {described}: {cause}.") from error
    except DataError as error:
        template = "Cannot use {file} as the Drink Less trial. {cause}\n" + _WHERE_TO_GET_IT
        raise DataError(message(template, file=described, cause=error)) from None


def _cached_or_downloaded() -> pd.DataFrame:
    cache = _cache_file()
    cache_note = ""
    if cache is not None:
        try:
            return read_trial(cache.read_bytes())
        except DataError:
            cache_note = f" The cached copy, {cache}, is damaged."
        except OSError:
            pass  # Nothing is cached yet, or nothing that can be read.
    from pyopeinf.datasets._download import download  # urllib is slow to import.

    try:
        content = download(DOWNLOAD_URL, TIMEOUT_SECONDS)
        frame = read_trial(content)
    except DataError as error:
        template = "Could not download the Drink Less trial from {url}. {cause}{note}\n"
        raise DataError(
            message(template + _WHERE_TO_GET_IT, url=DOWNLOAD_URL, cause=error, note=cache_note)
        ) from None
    if cache is None or not _store(content, cache):
        warn(
            f"The Drink Less trial could not be cached{f' as {cache}' if cache else ''}, so it "
            "will be downloaded again next time. Set PYOPEINF_CACHE to a folder you can write to.",
            OpeWarning,
        )
    return frame


def _cache_file() -> Path | None:
    """Return where the download is kept, or None for a user without a home folder."""
    folder = os.environ.get("PYOPEINF_CACHE")
    if not folder:
        if sys.platform == "win32":
            base = os.environ.get("LOCALAPPDATA") or "~/AppData/Local"
        elif sys.platform == "darwin":
            base = "~/Library/Caches"
        else:
            base = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
        folder = os.path.join(base, "pyopeinf")
    try:
        return Path(folder).expanduser() / "drinkless_dataset_a.rds"
    except RuntimeError:
        return None


def _store(content: bytes, file: Path) -> bool:
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        write_whole(file, content)
    except OSError:
        return False
    return True
