import gzip
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

import pytest
from pandas.testing import assert_frame_equal

from pyopeinf import DataError, OpeWarning
from pyopeinf.datasets import _download, _load, load_drinkless

PAGE = b"<!DOCTYPE html><html><body>Sign in</body></html>"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        if server.first_replies:
            status, headers = server.first_replies.pop(0)
            self.send_response_only(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            return
        if self.path == "/download":
            self.send_response(302)
            self.send_header("Location", "/file")
            self.end_headers()
            return
        server.requests += 1
        self.send_response(server.status)
        self.send_header("Content-Length", str(len(server.body)))
        self.end_headers()
        self.wfile.write(server.body[: server.bytes_sent])
        if server.stalls:
            server.finished.wait(10)

    def log_message(self, *args):
        pass


@pytest.fixture
def server(stand_in, monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.body = gzip.compress(stand_in.to_csv().encode())
        server.status, server.bytes_sent, server.requests = 200, None, 0
        server.stalls, server.finished, server.first_replies = False, threading.Event(), []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/download"
        monkeypatch.setattr(_load, "DOWNLOAD_URL", url)
        yield server
        server.finished.set()
        server.shutdown()


@pytest.fixture
def cached(tmp_path):
    (tmp_path / "cache").mkdir()
    return tmp_path / "cache" / "drinkless_dataset_a.rds"


def test_downloads_once(server, stand_in):
    assert_frame_equal(load_drinkless(), stand_in)
    assert_frame_equal(load_drinkless(), stand_in)
    assert server.requests == 1


@pytest.mark.parametrize("status", [301, 302, 303, 307, 308])
def test_every_redirect_is_followed(server, stand_in, status):
    server.first_replies = [(status, {"Location": "/moved"}), (status, {"Location": "/file"})]
    assert_frame_equal(load_drinkless(), stand_in)


@pytest.mark.parametrize("headers", [{}, {"Location": "/download"}, {"Location": "http://["}])
def test_a_redirect_that_leads_nowhere_is_an_error(server, headers):
    server.first_replies = [(308, headers)] * 20
    with pytest.raises(DataError, match="The request failed"):
        load_drinkless()


NOW = 1_700_000_000


@pytest.fixture
def waits(monkeypatch):
    """Stop the download's clock, and note its waits in place of sleeping."""
    waits = []
    monkeypatch.setattr(_download, "time", SimpleNamespace(sleep=waits.append, time=lambda: NOW))
    return waits


def date(seconds):
    return formatdate(NOW + seconds, usegmt=True)


@pytest.mark.parametrize("status", [429, 503])
@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ({"Retry-After": "7"}, [7, 7]),
        ({"retry-after": "0"}, [0, 0]),
        ({"Retry-After": "1.5"}, [1.5, 1.5]),
        ({"Retry-After": date(9)}, [9, 9]),
        ({"Retry-After": time.asctime(time.gmtime(NOW + 9))}, [9, 9]),
        ({"Retry-After": date(3605), "Date": date(3600)}, [5, 5]),
        ({"Retry-After": date(-9)}, [0, 0]),
        *[({"Retry-After": unreadable}, [1, 2]) for unreadable in ("soon", "-3", "nan", "")],
        ({}, [1, 2]),
    ],
)
def test_a_busy_server_is_asked_again_when_it_says(
    server, stand_in, waits, status, headers, expected
):
    busy = (status, headers)
    server.first_replies = [busy, (308, {"Location": "/file"}), busy]
    assert_frame_equal(load_drinkless(), stand_in)
    assert waits == expected


@pytest.mark.parametrize(
    ("status", "asked", "expected", "cause"),
    [
        (503, "0", [0] * 4, "503.*busy"),
        (429, "25", [25, 25], "429.*Try again in 25 s"),
        (429, "3600", [], "Try again in 3,600 s"),
        (503, date(86_400), [], "Try again in 86,400 s"),
        (500, "1", [], "500"),
    ],
)
def test_the_waiting_is_bounded(server, cached, waits, status, asked, expected, cause):
    server.first_replies = [(status, {"Retry-After": asked})] * 10
    with pytest.raises(DataError, match=f"(?s){cause}.*osf.io/w3szp"):
        load_drinkless()
    assert waits == expected
    assert len(server.first_replies) == 9 - len(expected)
    assert not cached.exists()


def test_simultaneous_downloads_leave_one_whole_file(server, stand_in, cached):
    with ThreadPoolExecutor(4) as pool:
        for frame in pool.map(load_drinkless, [None] * 4):
            assert_frame_equal(frame, stand_in)
    assert list(cached.parent.iterdir()) == [cached]
    assert cached.read_bytes() == server.body


@pytest.mark.parametrize("damage", [b"", PAGE, b"\x1f\x8b\x08", b"X\n\0\0\0\3", bytes(500)])
def test_a_damaged_cache_is_replaced(server, stand_in, cached, damage):
    cached.write_bytes(damage)
    assert_frame_equal(load_drinkless(), stand_in)
    assert cached.read_bytes() == server.body


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"body": PAGE}, "web page"),
        ({"body": b""}, "empty"),
        ({"bytes_sent": 300}, "cut off"),
        ({"status": 404}, "404"),
        ({"bytes_sent": 300, "stalls": True}, "timed out"),
    ],
)
def test_a_bad_download_is_an_error_and_is_not_kept(server, cached, monkeypatch, fault, cause):
    vars(server).update(fault)
    if server.stalls:
        monkeypatch.setattr(_load, "TIMEOUT_SECONDS", 0.2)
    with pytest.raises(DataError, match=f"(?s){cause}.*osf.io/w3szp"):
        load_drinkless()
    assert not list(cached.parent.iterdir())


def test_offline_it_says_where_to_get_the_file(stand_in, cached):
    with pytest.raises(DataError, match=r"osf\.io/w3szp.*PYOPEINF_DRINKLESS"):
        load_drinkless()
    cached.write_bytes(PAGE)
    with pytest.raises(DataError, match=r"cached copy.*damaged"):
        load_drinkless()
    cached.write_text(stand_in.to_csv())
    assert_frame_equal(load_drinkless(), stand_in)


def test_it_works_where_the_cache_cannot_be_made(server, stand_in, tmp_path):
    # A file in the folder's place stops root too, which permissions would not.
    (tmp_path / "cache").touch()
    with pytest.warns(OpeWarning, match="PYOPEINF_CACHE"):
        assert_frame_equal(load_drinkless(), stand_in)


def test_a_failed_write_leaves_no_partial_file(server, stand_in, cached):
    cached.mkdir()
    with pytest.warns(OpeWarning, match="could not be cached"):
        assert_frame_equal(load_drinkless(), stand_in)
    assert list(cached.parent.iterdir()) == [cached]


def test_a_missing_file_is_never_downloaded(server, tmp_path, monkeypatch):
    with pytest.raises(FileNotFoundError, match=r"absent\.rds"):
        load_drinkless(tmp_path / "absent.rds")
    with pytest.raises(DataError, match="folder"):
        load_drinkless("")
    monkeypatch.setenv("PYOPEINF_DRINKLESS", str(tmp_path / "absent.rds"))
    with pytest.raises(DataError, match="from PYOPEINF_DRINKLESS"):
        load_drinkless()
    assert server.requests == 0


def test_a_path_comes_before_the_variable_and_that_before_a_download(
    server, stand_in, tmp_path, monkeypatch
):
    stand_in.to_csv(tmp_path / "trial.csv")
    monkeypatch.setenv("PYOPEINF_DRINKLESS", str(tmp_path / "trial.csv"))
    assert_frame_equal(load_drinkless(), stand_in)
    monkeypatch.setenv("PYOPEINF_DRINKLESS", str(tmp_path / "absent.csv"))
    assert_frame_equal(load_drinkless(tmp_path / "trial.csv"), stand_in)
    assert server.requests == 0


@pytest.mark.parametrize(
    ("platform", "variable", "folder"),
    [
        ("linux", None, "~/.cache"),
        ("linux", "XDG_CACHE_HOME", "elsewhere"),
        ("darwin", None, "~/Library/Caches"),
        ("win32", "LOCALAPPDATA", "elsewhere"),
    ],
)
def test_the_default_cache_is_the_platforms(monkeypatch, platform, variable, folder):
    with monkeypatch.context() as patch:
        patch.delenv("PYOPEINF_CACHE")
        patch.delenv("XDG_CACHE_HOME", raising=False)
        if variable:
            patch.setenv(variable, folder)
        patch.setattr(sys, "platform", platform)
        found = _load._cache_file().parent
    assert found == Path(folder).expanduser() / "pyopeinf"
