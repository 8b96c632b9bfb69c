"""Record what a release prints and how its API is called: python tests/pinning.py FOLDER

Run it with that release installed. FOLDER holds the inputs and two lists of commands:
`commands.txt`, whose values must stay, and `fields.txt`, whose results may be sharpened as long as
their fields stay. It receives `outputs.json`, `fields.json` and `signatures.json`, which
`test_release.py` holds later code to.
"""

import inspect
import json
import subprocess
import sys
from pathlib import Path

import posir_cli


def parameters(target):
    if isinstance(target, type) and issubclass(target, Exception):
        return []
    return [
        [one.name, one.kind.name, repr(one.default)]
        for one in inspect.signature(target).parameters.values()
    ]


def interface(name):
    target = getattr(posir_cli, name)
    is_class = isinstance(target, type)
    members = [member for member in dir(target) if is_class and not member.startswith("_")]
    return {"parameters": parameters(target), "members": members}


def shared_keywords():
    return list(posir_cli.ci.__annotations__["options"].__args__[0].__annotations__)


def outputs(listing):
    """What each command of the file `listing` prints, when run in that file's folder."""
    posir = [sys.executable, "-m", "posir_cli"]
    return {
        line: subprocess.check_output([*posir, *line.split(), "-q"], cwd=listing.parent, text=True)
        for line in listing.read_text().splitlines()
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    names = {name: interface(name) for name in posir_cli.__all__}
    records = {
        "outputs": outputs(folder / "commands.txt"),
        "fields": outputs(folder / "fields.txt"),
        "signatures": {"names": names, "shared_keywords": shared_keywords()},
    }
    for name, content in records.items():
        text = json.dumps(content, indent=1, ensure_ascii=False)
        (folder / f"{name}.json").write_text(text + "\n")
