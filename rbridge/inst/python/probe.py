"""Print what R needs to know of this Python, in a process of its own. Any version can run it."""

import glob
import importlib
import importlib.util
import os
import sys
import sysconfig


def has_shared_library() -> bool:
    """Looks where reticulate does. conda's Python claims a library that it may not have."""
    folders = [sysconfig.get_config_var(name) for name in ("LIBPL", "LIBDIR")]
    folders += [sys.prefix, sys.exec_prefix, sys.base_exec_prefix]
    name = "libpython{}.{}".format(*sys.version_info)
    ending = ".dylib*" if sys.platform == "darwin" else ".so*"
    return os.name == "nt" or any(
        glob.glob(os.path.join(glob.escape(folder), below, name + ending))
        for folder in filter(None, folders)
        for below in ("", "lib")
    )


print("python", "{}.{}.{}".format(*sys.version_info), sep="\t")
print("base", os.path.realpath(sys.base_prefix), sep="\t")
print("shared", has_shared_library(), sep="\t")
print("found", importlib.util.find_spec("pyopeinf") is not None, sep="\t")
if "--import" in sys.argv:
    try:
        for name in ("numpy", "pandas", "numba", "pyopeinf"):
            print(name, importlib.import_module(name).__version__, sep="\t")
        print("protocol", importlib.import_module("pyopeinf._interop.bridge").PROTOCOL, sep="\t")
    except Exception as error:
        print("error", " ".join(repr(error).split()), sep="\t")
