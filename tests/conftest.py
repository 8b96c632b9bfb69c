import io
import json

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from posir_cli.cli.main import app

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=60,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


class Posir:
    """The command line, run in this process."""

    def run(self, *words, stdin=None, env=None):
        env = {"POSIR_TRACEBACK": None, "COLUMNS": "80", **(env or {})}
        return CliRunner().invoke(app, list(map(str, words)), input=stdin, env=env)

    def __call__(self, *words, **more):
        result = self.run(*words, **more)
        assert result.exit_code == 0, result.stderr
        return result.stdout

    def frame(self, *words, **more):
        text = io.StringIO(self(*words, **more))
        return pd.read_csv(text, sep="\t")

    def results(self, *words, **more):
        def refuse(constant):
            raise AssertionError(f"{constant} is not strict JSON")

        document = json.loads(self(*words, "-f", "json", **more), parse_constant=refuse)
        assert document["format_version"] == 1
        return document["results"]

    def refuses(self, code, phrase, *words, **more):
        result = self.run(*words, **more)
        assert (result.exit_code, result.stdout) == (code, ""), result.stderr
        assert result.stderr.count("Error:") == 1
        assert phrase in result.stderr
        assert "unexpectedly" not in result.stderr


@pytest.fixture
def posir(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Posir()


@pytest.fixture
def write(tmp_path):
    def write(content, name="signal.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
