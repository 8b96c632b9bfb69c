"""A new method is one module and one line of the registry."""

import sys
from types import ModuleType

import pytest
from scipy.stats import norm

import posir_cli
from posir_cli.core.guarantee import Calibration
from posir_cli.methods import registry
from posir_cli.methods.method import Method, Recipe
from posir_cli.methods.one_sigma.line import OneSigmaOnLine
from posir_cli.nulls.distributions import EmpiricalNull
from tests.helpers import lines, steps


@pytest.fixture(autouse=True)
def pointwise(monkeypatch):
    """A method that pays nothing for choosing: its K is that of an ordinary interval."""

    def null(noise, errors):
        quantiles = norm.ppf([0.5 + i / 20_000 for i in range(1, 10_000)])
        return Calibration(EmpiricalNull(quantiles), "normal law")

    module = ModuleType("pointwise")
    module.METHOD = Method({"intervals": Recipe(OneSigmaOnLine, null, "if it is the only one")})
    monkeypatch.setitem(sys.modules, "posir_cli.methods.pointwise", module)
    monkeypatch.setitem(registry.METHODS, "pointwise", registry.Entry("pointwise", "pays nothing."))


def test_it_answers_every_question():
    fit = posir_cli.fit(steps([0, 9], 100), method="pointwise", sigma=2, mu0=0)
    region = fit.interval(100, 200)
    assert region.upper - region.mean == pytest.approx(1.96 * 2 / 10, rel=1e-3)
    assert [cut.position for cut in fit.ci().breakpoints] == [100]
    assert 100 in [change.position for change in fit.changes().changes]
    assert (fit.scan().segments[0].start, fit.test().method) == (100, "pointwise")


def test_the_command_reports_it_and_writes_its_page(posir, write, tmp_path):
    words = "--method", "pointwise", "-f", "table", "--plot", "page.html"
    report = posir("ci", write(lines(steps([0, 9], 100))), *words)
    assert "if it is the only one" in " ".join(report.split())
    assert (tmp_path / "page.html").exists()


def test_a_family_that_it_does_not_serve_is_refused():
    with pytest.raises(posir_cli.UsageError, match="does not apply to boxes"):
        posir_cli.fit(steps([0], 400).reshape(20, 20), grid=True, method="pointwise")
