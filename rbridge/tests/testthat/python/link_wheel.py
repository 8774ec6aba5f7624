"""Write a wheel that only links to this Python's packages, so that pip needs no network."""

import json
import site
import sys
from pathlib import Path
from zipfile import ZipFile

_FILES = {
    "link.pth": "".join(f"import site; site.addsitedir({p!r})\n" for p in site.getsitepackages()),
    "link-1.dist-info/METADATA": "Metadata-Version: 2.1\nName: link\nVersion: 1\n",
    "link-1.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    "link-1.dist-info/RECORD": "",
}

if __name__ == "__main__":
    path = Path(sys.argv[1], "link-1-py3-none-any.whl")
    with ZipFile(path, "w") as wheel:
        for name, text in _FILES.items():
            wheel.writestr(name, text)
    print(json.dumps(str(path)))
