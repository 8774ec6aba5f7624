"""Interrupts and progress during a fit."""

import gc
import threading
import time

import numba
import pytest
from builders.trials import small_data
from threadpoolctl import threadpool_info, threadpool_limits

import pyopeinf as ope
from pyopeinf._jobs import compiling, threads
from pyopeinf._jobs.blas import one_blas_thread
from pyopeinf._kernels import jit
from pyopeinf._learners.tree import search


@pytest.mark.parametrize(("n_threads", "reports"), [(0, True), (2, True), (2, False)])
def test_an_interrupt_stops_every_job(n_threads, reports, monkeypatch):
    stopped, started = threading.Event(), []

    def endless(index, report):
        started.append(index)
        try:
            for _ in range(5_000):
                time.sleep(0.002)
                report(0.5) if reports else threads.stop_if_abandoned()
        except BaseException:
            stopped.set()
            raise

    def interrupt(progress):
        if started:
            raise KeyboardInterrupt

    monkeypatch.setattr(threads._Bar, "draw", interrupt)
    with pytest.raises(KeyboardInterrupt):
        threads.run_jobs(endless, 50, n_threads=n_threads, show=False, title="")
    assert stopped.wait(10)
    assert len(started) < 50


@pytest.mark.parametrize("progress", [True, False])
def test_progress_shows_on_request(progress, capsys):
    ope.NSAVE(small_data(), gamma=0.7).fit(progress=progress)
    assert ("NSAVE:" in capsys.readouterr().err) == progress


@pytest.mark.parametrize(("show", "n_lines"), [(None, 1), (False, 0)])
def test_a_long_compilation_is_announced_once_and_draws_no_bar(show, n_lines, monkeypatch, capsys):
    clock = iter(range(1, 1000))
    monkeypatch.setattr(compiling.time, "monotonic", lambda: next(clock))
    monkeypatch.setattr(threads, "compiling", state := compiling._Compiling())

    def compiles(index, progress):
        with state.kernel():
            for _ in range(5):
                with state.kernel():
                    progress(0.5)

    threads.run_jobs(compiles, 2, n_threads=0, show=show, title="Fitting")
    said = capsys.readouterr().err
    assert said.count("is compiling") == said.count("\n") == n_lines
    assert "Fitting" not in said
    assert gc.isenabled()


@pytest.mark.skipif(jit.INTERPRETED, reason="nothing is compiled")
def test_only_our_own_kernels_count_as_compiling(monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(jit, "compiling", state := compiling._Compiling())
    numba.njit(lambda: 1)()
    assert state.seconds == 0
    with pytest.raises(numba.TypingError):
        jit.kernel(lambda x: x.no_such_field)(1)
    assert state.seconds > 0
    assert state.since is None
    assert gc.isenabled()


def test_blas_gets_its_threads_back_when_the_last_of_overlapping_fits_ends():
    def n_threads():
        return {one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas"}

    with one_blas_thread():  # This loads every BLAS.
        first, second = one_blas_thread(), one_blas_thread()
    with threadpool_limits(2, user_api="blas"):
        before = n_threads()
        first.__enter__(), second.__enter__()
        first.__exit__(None, None, None)
        assert n_threads() == {1}
        second.__exit__(None, None, None)
        assert n_threads() == before


def test_an_interrupt_does_not_wait_for_one_long_call(monkeypatch):
    may_end, ended = threading.Event(), []

    def interrupt(*_):
        raise KeyboardInterrupt

    assert threads.interruptibly(lambda: 7) == 7
    monkeypatch.setattr(threads, "wait", interrupt)
    with pytest.raises(KeyboardInterrupt):
        threads.interruptibly(lambda: ended.append(may_end.wait(10)))
    assert not ended
    may_end.set()


def test_a_long_search_finds_the_same_tree_on_another_thread(monkeypatch):
    model = ope.NSAVE(small_data(), horizon=1, policy_class=ope.Tree(2), n_repeats=1)
    expected, on_main = model.fit().params, set()
    best_tree = search.kernel.best_tree

    def watched(*arguments):
        on_main.add(threading.current_thread() is threading.main_thread())
        return best_tree(*arguments)

    monkeypatch.setattr(search, "_LONG_SEARCH", 0)
    monkeypatch.setattr(search.kernel, "best_tree", watched)
    assert model.fit().params.equals(expected)
    assert on_main == {False}
