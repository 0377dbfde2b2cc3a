"""The three worked examples run, and print what their pages show. What they show is held to independent answers."""

import re
import runpy

import numpy as np
import pytest
from scipy import stats

from tests.docs.snippets import ROOT, run_page, save_files
from tests.service import environment


def page(name):
    return ROOT / "docs" / f"example-{name}.md"


def pile_beta(length, proof_load=0):
    """By quadrature. Each N holds for 3 m, and the capacity is the factor times π·D·4.69·∫N dz."""
    counts = [15, 18, 22, 26, 24, 29, 31, 33, 35, 34]

    def capacity(depth):
        return 0.63 * np.pi * 0.25 * 4.69 * np.interp(depth, 3 * np.arange(11), 3 * np.cumsum([0, *counts]))

    site, pile = (stats.lognorm(np.log1p(cov**2) ** 0.5, scale=(1 + cov**2) ** -0.5) for cov in (0.54, 0.15))
    spread = 15 * 6**0.5 / np.pi
    load, u = stats.gumbel_r(150 - np.euler_gamma * spread, spread), np.linspace(-7, 7, 561)
    sites, piles, weights = site.ppf(stats.norm.cdf(u)), pile.ppf(stats.norm.cdf(u)), stats.norm.pdf(u)
    survived = weights * pile.sf(proof_load / (capacity(12) * sites))
    fails = load.sf(capacity(length) * np.outer(sites, piles)) @ weights / weights.sum()
    return stats.norm.isf(survived @ fails / survived.sum())


def test_the_pile_gets_the_lengths_of_a_quadrature(service, tmp_path):
    printed = run_page(page("pile"), tmp_path, environment(service.home))
    assert float(re.search(r"β is (\S+)", printed)[1]) == pytest.approx(pile_beta(12), abs=0.04)
    assert pile_beta(float(re.search(r"β = 3.8 is (\S+) m", printed)[1])) == pytest.approx(3.8, abs=0.04)
    lengths = {int(load): float(length) for load, length in re.findall(r"(?m)^(\d50)\.0 +(\S+)$", printed)}
    assert lengths.keys() == {250, 350, 450}
    for load, length in lengths.items():
        assert pile_beta(length - 0.12, load) < 3.8 < pile_beta(length + 0.12, load)
    assert "The length that gives β = 3.8" in (tmp_path / "pile.html").read_text()


def test_the_bridge_ends_in_a_report(service, tmp_path):
    run_page(page("bridge"), tmp_path, environment(service.home))
    report = (tmp_path / "report.html").read_text()
    assert "River crossing without stay 1" in report and "The tower plate that gives β = 3.0" in report


def test_the_solver_runs_on_a_service_of_its_own(tmp_path):
    run_page(page("solver"), tmp_path, environment(tmp_path / "laptop"))
    assert (tmp_path / "deeper.xlsx").exists() and not (tmp_path / "laptop").exists()


def test_the_slope_of_the_example_gives_taylors_stability_number(tmp_path):
    """With no friction, a slope of 60° just stands at c/(γ·H) = 0.191."""
    save_files(page("solver"), tmp_path)
    solve = runpy.run_path(str(tmp_path / "slope.py"))["solve"]
    assert solve(10, 60, 0.191 * 20 * 10, 0, 20, 0)["factor_of_safety"] == pytest.approx(1, abs=0.005)
