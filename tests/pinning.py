"""Record what a release prints and how its API is called: python tests/pinning.py FOLDER

Run it with that release installed. FOLDER holds the inputs, and lists with an entry on each line:

                          Values must stay    Only fields must stay    Recorded in
    Commands              commands.txt        fields.txt               outputs.json, exit-codes.json
    Python expressions    expressions.txt     expression-fields.txt    answers.json

The lists of a row share their record. So when a result is sharpened, move its line from one to the
other, and record nothing anew. (Release 0.2.0 has a `fields.json` for its second list.) Expressions
see the public API and the names in FOLDER's `inputs.py`.

FOLDER also receives `signatures.json`. `test_release.py` holds later code to all of these.
"""

import dataclasses
import inspect
import json
import math
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import posir_cli

INTERNAL = {"Fit": {"signal", "settings", "method", "noise", "segmenter", "guarantee"}}
# Results whose classes have no public name, and are known by the function that returns them.
RETURNED = {
    "coverage": lambda: posir_cli.coverage(n=20, trajectories=10),
    "example": lambda: posir_cli.example(),
    "split": lambda: posir_cli.split(posir_cli.example().values),
}


def parameters(target):
    if isinstance(target, type) and issubclass(target, Exception):
        return []
    return [
        [one.name, one.kind.name, repr(one.default)]
        for one in inspect.signature(target).parameters.values()
    ]


def members(owner, internal=()):
    """The public members of a class or an object, and the parameters of those that are methods."""
    names = [name for name in dir(owner) if not name.startswith("_") and name not in internal]
    found = {name: getattr(owner, name) for name in names}
    methods = {
        name: [parameter for parameter in parameters(one) if parameter[0] != "self"]
        for name, one in found.items()
        if inspect.isfunction(one) or inspect.ismethod(one)
    }
    return {"members": names, "methods": methods}


def interface(name):
    target = getattr(posir_cli, name)
    own = {"members": [], "methods": {}}
    if isinstance(target, type):
        own = members(target, INTERNAL.get(name, ()))
    # Only `fit` makes a Fit, so its constructor is no part of the API.
    return {"parameters": [] if name == "Fit" else parameters(target), **own}


def shared_keywords():
    return list(posir_cli.ci.__annotations__["options"].__args__[0].__annotations__)


def listed(folder, *names):
    """The lines of those of the lists `names` that `folder` has."""
    paths = [folder / name for name in names if (folder / name).exists()]
    return [line for path in paths for line in path.read_text().splitlines() if line]


def run(folder, command):
    words = [sys.executable, "-m", "posir_cli", *command.split(), "-q"]
    done = subprocess.run(words, cwd=folder, text=True, stdout=subprocess.PIPE)
    if "--exit-code" not in words or done.returncode != 3:
        done.check_returncode()
    return done


def plain(value):
    """`value` as JSON holds it. A frame becomes its columns, and NaN becomes null."""
    if isinstance(value, posir_cli.Notice):
        return {"code": value.code}  # Its wording is free.
    if dataclasses.is_dataclass(value):
        return {one.name: plain(getattr(value, one.name)) for one in dataclasses.fields(value)}
    if isinstance(value, pd.DataFrame):
        return plain(value.to_dict("list"))
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {key: plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [plain(inner) for inner in value]
    return None if isinstance(value, float) and math.isnan(value) else value


def namespace(folder):
    public = {name: getattr(posir_cli, name) for name in posir_cli.__all__}
    return public | runpy.run_path(str(folder / "inputs.py"))


def answer(folder, expression):
    return plain(eval(expression, namespace(folder)))


if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    runs = {line: run(folder, line) for line in listed(folder, "commands.txt", "fields.txt")}
    expressions = listed(folder, "expressions.txt", "expression-fields.txt")
    records = {
        "outputs": {line: done.stdout for line, done in runs.items()},
        "exit-codes": {line: one.returncode for line, one in runs.items() if "--exit-code" in line},
        "answers": {line: answer(folder, line) for line in expressions},
        "signatures": {
            "names": {name: interface(name) for name in posir_cli.__all__},
            "shared_keywords": shared_keywords(),
            # `of` builds a table, which is for posir alone to do.
            "returned": {name: members(make(), {"of"}) for name, make in RETURNED.items()},
        },
    }
    for name, content in records.items():
        text = json.dumps(content, indent=1, ensure_ascii=False)
        (folder / f"{name}.json").write_text(text + "\n")
