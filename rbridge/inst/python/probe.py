"""Print what R needs to know of this Python, in a process of its own. Any version can run it."""

import importlib
import importlib.util
import sys

print("python", "{}.{}.{}".format(*sys.version_info), sep="\t")
print("found", importlib.util.find_spec("pyopeinf") is not None, sep="\t")
if "--import" in sys.argv:
    try:
        for name in ("numpy", "pandas", "numba", "pyopeinf"):
            print(name, importlib.import_module(name).__version__, sep="\t")
        print("protocol", importlib.import_module("pyopeinf._interop.bridge").PROTOCOL, sep="\t")
    except Exception as error:
        print("error", " ".join(repr(error).split()), sep="\t")
