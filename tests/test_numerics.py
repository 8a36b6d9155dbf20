"""The kernels that every likelihood spends its time in."""

import numpy as np
import pytest
from helpers import assert_same_numbers, simulated
from scipy import special, stats

from probitmiss_cli.numerics.arrays import cross_product
from probitmiss_cli.numerics.normal import log_cdf_and_mills


def test_the_normal_tail_keeps_its_digits_on_both_sides_of_the_switch():
    z = np.r_[np.linspace(-40, 30, 7001), np.nextafter(-5, [-6, -4])].reshape(-1, 1)
    log_cdf, ratio = log_cdf_and_mills(z)
    np.testing.assert_allclose(log_cdf, special.log_ndtr(z), rtol=1e-14, atol=3e-16)
    expected = np.exp(stats.norm.logpdf(z) - special.log_ndtr(z))
    np.testing.assert_allclose(ratio, expected, rtol=1e-12)


def test_the_normal_tail_far_out():
    log_cdf, ratio = log_cdf_and_mills(np.array([-1e6, 1e6, np.nan]))
    np.testing.assert_allclose(log_cdf, [special.log_ndtr(-1e6), 0, np.nan], rtol=1e-15)
    np.testing.assert_allclose(ratio, [1e6 + 1e-6, 0, np.nan], rtol=1e-15, atol=1e-250)


@pytest.mark.parametrize("lines", [0, 1, 12, 21])
@pytest.mark.parametrize("rows", [0, 300, 4096, 5001, 140_000])
def test_a_weighted_cross_product_of_any_shape(lines, rows):
    random = np.random.default_rng(rows)
    x, weight = random.normal(size=(rows, lines)).T, random.random(rows)
    product = cross_product(x, weight)
    np.testing.assert_allclose(product, np.einsum("in,jn,n->ij", x, x, weight), atol=1e-10)
    assert (product == product.T).all()


@pytest.mark.parametrize("method", ["efficient", "ml"])
def test_the_size_of_the_blocks_changes_no_result(cli, monkeypatch, method):
    data, model = simulated(5000), f"y w x z --method {method}"
    expected = cli.json(data, model)
    monkeypatch.setattr("probitmiss_cli.sample.assembly.BLOCK_ROWS", 300)
    result = cli.json(data, model)
    assert_same_numbers(result, expected)
    r2 = expected["fit_statistics"]["r2"]
    assert result["fit_statistics"]["r2"] == pytest.approx(r2, rel=1e-10)
