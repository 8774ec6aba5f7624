"""`to_r` where rpy2 does not start. Stand-ins play R and rpy2."""

import sys
from importlib import metadata

import pytest

import pyopeinf as ope

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the stand-in R is a shell script")


@pytest.fixture(scope="module")
def results():
    return ope.NSAVE(ope.designs.tie().sample(30, 5), 0.7, n_repeats=1).fit()


@pytest.fixture
def install_r(tmp_path, monkeypatch):
    """Put an rpy2 3.6.9 that fails to load first on the path, and give a way to add an R."""
    (tmp_path / "rpy2.py").write_text("raise OSError('undefined symbol: R_getVar')")
    (tmp_path / "rpy2-3.6.9.dist-info").mkdir()
    (tmp_path / "rpy2-3.6.9.dist-info" / "METADATA").write_text("Name: rpy2\nVersion: 3.6.9\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "rpy2", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))

    def install(version):
        (tmp_path / "R").write_text(f"#!/bin/sh\necho 'R version {version} (2022-11-10)'\n")
        (tmp_path / "R").chmod(0o755)

    return install


@pytest.mark.parametrize(
    ("version", "wanted"),
    [("4.2.2", "rpy2==3.5.17"), ("4.4.3", "rpy2==3.5.17"), ("4.10.0", "rpy2>=3.6")],
)
def test_a_mismatch_names_the_version_to_install(results, install_r, version, wanted):
    install_r(version)
    with pytest.raises(ImportError) as caught:
        results.to_r()
    assert str(caught.value) == (
        f"rpy2 3.6.9 does not start with your R {version[:-2]} (undefined symbol: R_getVar). "
        "Run these, and restart Python:\npip uninstall -y rpy2 rpy2-rinterface rpy2-robjects\n"
        f'pip install --no-cache-dir "{wanted}"'
    )


def test_an_old_system_library_is_not_blamed_on_rpy2(results, install_r, tmp_path):
    fault = "libstdc++.so.6: version `CXXABI_1.3.15' not found"
    (tmp_path / "rpy2.py").write_text(f"raise OSError({fault!r})")
    install_r("4.5.3")
    with pytest.raises(ImportError) as caught:
        results.to_r()
    assert str(caught.value).endswith(f"\nexport LD_LIBRARY_PATH={tmp_path.parent / 'lib'}")
    assert "pip" not in str(caught.value)


def test_an_absent_rpy2_names_the_version_to_install(results, install_r, monkeypatch):
    def absent(name):
        raise metadata.PackageNotFoundError(name)

    install_r("4.2.2")
    monkeypatch.setattr(metadata, "version", absent)
    with pytest.raises(ImportError, match=r'needs rpy2\. For your R 4\.2, .* "rpy2==3\.5\.17"'):
        results.to_r()


@pytest.mark.usefixtures("install_r")
def test_an_absent_r_is_named(results):
    with pytest.raises(ImportError, match="no R is on the PATH"):
        results.to_r()
