"""The bridge to R, called from Python alone."""

from concurrent.futures import ThreadPoolExecutor

import pyopeinf as ope
from pyopeinf._interop import bridge


def test_the_bridge_answers_on_any_thread():
    data = ope.designs.tie().sample(n_episodes=3, length=2)
    arguments = {"data": {"kind": "python", "object": data}}
    with ThreadPoolExecutor(max_workers=1) as pool:
        reply, _ = pool.submit(bridge.call, "describe", arguments).result()
    assert b"transitions" in bytes(reply)
