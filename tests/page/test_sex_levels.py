"""The page judges a region of X or Y as the report does."""

from tests.core.test_sex_levels import genome, saved


def test_a_region_is_judged_against_its_chromosomes_level(open_page, tmp_path):
    path = saved(genome(-1, -2.3), tmp_path / "a.cnr")
    page = open_page("ci", path, "--mu0", "0")
    page.type("600:800")
    assert "is not shown to differ from μ₀ = -1" in page.text("#interval")
    page.type("800:840")
    assert "chrY is absent" in page.text("#interval")
    page.type("0:300")
    assert "is not shown to differ from μ₀ = 0" in page.text("#interval")
