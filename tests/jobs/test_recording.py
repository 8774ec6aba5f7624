"""Recording warnings leaves the user's filters alone, and keeps each thread's warnings apart."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyopeinf as ope
from pyopeinf._errors import warn
from pyopeinf._interop import bridge
from pyopeinf._jobs.caught_warnings import recording
from pyopeinf._jobs.threads import run_jobs


def ours(text):
    warn(text, ope.DataWarning)


def theirs(text):
    warnings.warn(text, FutureWarning, stacklevel=1)


either = pytest.mark.parametrize("say", [ours, theirs])


def texts(caught):
    return [text for _, text in caught]


@contextmanager
def recording_elsewhere():
    """Yield another thread's recording, and a function that runs code in that thread."""
    with ThreadPoolExecutor(1) as pool:
        stack = ExitStack()

        def there(function, *arguments):
            return pool.submit(function, *arguments).result()

        try:
            yield there(stack.enter_context, recording()), there
        finally:
            there(stack.close)


@either
@pytest.mark.parametrize("action", ["default", "error", "ignore", "once"])
def test_every_warning_is_recorded_whatever_the_filters(say, action):
    warnings.simplefilter(action)
    before = list(warnings.filters), warnings.showwarning
    with recording() as caught:
        say("again")
        say("again")
    assert texts(caught) == ["again", "again"]
    assert (warnings.filters, warnings.showwarning) == before


@either
def test_the_users_filters_hold_while_another_thread_records(say, recwarn):
    warnings.simplefilter("error")
    warnings.filterwarnings("ignore", "hidden")
    warnings.filterwarnings("default", "shown")
    with recording_elsewhere() as (caught, there):
        with pytest.raises(Warning, match="raised"):
            say("raised")
        for text in ("hidden", "shown", "shown"):
            say(text)
        there(say, "recorded")
    assert texts(caught) == ["recorded"]
    assert [str(one.message) for one in recwarn] == ["shown"]


def test_what_the_user_sets_during_a_recording_stays(monkeypatch):
    before = list(warnings.filters)
    with recording_elsewhere():
        warnings.simplefilter("ignore", BytesWarning, lineno=7)
        monkeypatch.setattr(warnings, "showwarning", print)
    assert warnings.filters == [("ignore", None, BytesWarning, None, 7), *before]
    assert warnings.showwarning is print


@pytest.mark.parametrize("user_begins", [True, False])
def test_a_recording_may_overlap_the_users_catch_warnings(user_begins):
    before, user, study = list(warnings.filters), ExitStack(), ExitStack()
    if not user_begins:
        caught, there = study.enter_context(recording_elsewhere())
    log = user.enter_context(warnings.catch_warnings(record=True))
    if user_begins:
        caught, there = study.enter_context(recording_elsewhere())
    warnings.simplefilter("always")
    ours("the user's")
    there(ours, "the study's")
    for stack in (user, study) if user_begins else (study, user):
        stack.close()
    assert [str(one.message) for one in log] == ["the user's"]
    assert texts(caught) == ["the study's"]
    assert warnings.filters == before


@given(st.lists(st.tuples(st.integers(0, 2), st.sampled_from(["enter", "leave", ours, theirs]))))
def test_each_warning_reaches_the_innermost_recording_of_its_thread(steps):
    before = list(warnings.filters), warnings.showwarning
    pools, stacks, finished = [ThreadPoolExecutor(1) for _ in range(3)], [[], [], []], []

    def take(stack, step, text):
        if step == "enter":
            manager = recording()
            stack.append((manager, manager.__enter__(), []))
        elif stack and step == "leave":
            manager, *outcome = stack.pop()
            manager.__exit__(None, None, None)
            finished.append(outcome)
        elif stack:
            step(text)
            stack[-1][2].append(text)

    for number, (thread, step) in enumerate([(0, "enter"), (1, "enter"), *steps]):
        pools[thread].submit(take, stacks[thread], step, str(number)).result()
    for pool, stack in zip(pools, stacks, strict=True):
        while stack:
            pool.submit(take, stack, "leave", "").result()
        pool.shutdown()
    assert [texts(caught) for caught, _ in finished] == [said for _, said in finished]
    assert (warnings.filters, warnings.showwarning) == before


@either
def test_the_warnings_of_a_fits_threads_are_recorded_with_it(say):
    with recording() as caught:
        run_jobs(lambda index, _: say(str(index)), 4, n_threads=2, show=False, title="")
    assert sorted(texts(caught)) == list("0123")


def test_a_study_may_call_a_function_that_records_too():
    def record(results):
        ope.tailoring_gain(data, 0.7, n_repeats=1, progress=False)
        ours("after")
        return {}

    data = ope.designs.unique().sample(n_episodes=200, length=10)
    _, runs = ope.monte_carlo(
        ope.designs.unique(),
        ope.NSAVE,
        n_episodes=200,
        length=10,
        n_replications=2,
        record=record,
        return_replications=True,
        progress=False,
    )
    assert runs["error"].isna().all()
    assert set(runs["warning"]) == {"DataWarning: after"}


def test_calls_from_r_get_their_own_warnings_and_obey_the_filters(monkeypatch, recwarn):
    together = threading.Barrier(3, timeout=60)

    def verb(text):
        together.wait()
        for say in (ours, theirs):
            say(f"{say.__name__} {text}")
        theirs("unwanted")
        together.wait()

    monkeypatch.setitem(bridge._VERBS, "warn", verb)
    warnings.filterwarnings("ignore", "unwanted")
    with ThreadPoolExecutor(2) as pool:
        calls = {
            text: pool.submit(bridge.call, "warn", {"text": {"kind": "python", "object": text}})
            for text in ("first", "second")
        }
        verb("outside")
    for text, call in calls.items():
        reply = bytes(call.result()[0]).decode("latin1")
        assert [reply.count(word) for word in (f"ours {text}", f"theirs {text}")] == [1, 1]
        assert not any(word in reply for word in {*calls, "outside", "unwanted"} - {text})
    assert [str(one.message) for one in recwarn] == ["ours outside", "theirs outside"]
