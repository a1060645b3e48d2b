# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel generator against TR 25.996's figures and closed forms."""

import numpy as np
import pytest
from gnuradio import ulbc
from helpers import assert_mean, gaussian
from scipy.special import j0

FADING = ["scme-suburban", "scme-urban-macro", "scme-urban-macro-15", "scme-urban-micro",
          "epa", "eva", "etu", "rayleigh-flat", "rayleigh"]


def spread(values, powers):
    return np.sqrt(np.cov(values, aweights=powers, bias=True))


def angle_spread(angles, powers):
    """Minimised over where the circle is cut."""
    turned = (angles + np.arange(0, 360, 2)[:, None]) % 360
    return np.sqrt(np.min(turned**2 @ powers - (turned @ powers) ** 2))


def spreads(rays):
    return (1e9 * spread(rays.delay, rays.power), angle_spread(rays.bs_angle, rays.power),
            angle_spread(rays.ms_angle, rays.power))


@pytest.mark.parametrize("model, options", [(model, {}) for model in FADING] + [
    ("scme-urban-micro", {"random_drops": True}), ("eva", {"tx_correlation": 0.9}),
    ("scme-suburban", {"bs_element": "3-sector", "bs_orientation": 0}),
    ("custom", {"delays": [0, 1e-6], "powers": [10, 3]}), ("awgn", {})])
def test_every_link_has_unit_gain(model, options):
    h = ulbc.channel_response(model, [2e6], [1e-3], drops=1500, tx=2, rx=3, **options)
    assert h.shape == (1500, 1, 1, 3, 2) and h.dtype == np.complex64
    assert_mean(np.abs(h) ** 2, 1, rounding=1e-5)


@pytest.mark.parametrize("model, expected", [("scme-suburban", (231.22, 4.695, 65.83)),
                                             ("scme-urban-macro", (841.41, 7.866, 62.78)),
                                             ("scme-urban-macro-15", (841.41, 15.762, 62.54)),
                                             ("scme-urban-micro", (294.34, 18.206, 67.95))])
def test_spreads_of_the_fixed_tables(model, expected):
    rays = ulbc.channel_model(model).rays()
    assert len(rays) == 120 and len(set(rays.delay)) == (24 if "micro" in model else 18)
    assert np.allclose(spreads(rays), expected, rtol=1e-3)


@pytest.mark.parametrize("model, expected", [("epa", 43.13), ("eva", 356.65), ("etu", 990.94)])
def test_delay_spreads_of_lte_profiles(model, expected):
    rays = ulbc.channel_model(model).rays()
    assert 1e9 * spread(rays.delay, rays.power) == pytest.approx(expected, abs=0.01)


# Means of 10,000 drops of TR 25.996's procedure, from another program; then twice their
# standard errors.
@pytest.mark.parametrize("model, expected, tolerance", [
    ("scme-suburban", (174, 5.02, 69.4), (4, 0.04, 0.3)),
    ("scme-urban-macro", (647, 8.08, 68.1), (8, 0.14, 0.3)),
    ("scme-urban-macro-15", (651, 14.84, 68.1), (8, 0.18, 0.3)),
    ("scme-urban-micro", (249, 19.25, 67.5), (2, 0.12, 0.3))])
def test_spreads_of_random_drops(model, expected, tolerance):
    channel = ulbc.channel_model(model, 1, 1, random_drops=True)
    assert_mean([spreads(channel.rays(drop)) for drop in range(1200)], expected,
                np.array(tolerance))


@pytest.mark.parametrize("uplink", [False, True])
def test_antenna_correlation_of_the_suburban_table(uplink):
    h = ulbc.channel_response("scme-suburban", 0, 0, 6000, tx=2, rx=2, bs_orientation=0,
                              ms_orientation=0, uplink=uplink)[:, 0, 0]
    along = [h[:, 0, 1] * h[:, 0, 0].conj(), h[:, 1, 0] * h[:, 0, 0].conj()]
    assert_mean(along[uplink], 0.223023 + 0.584290j)  # base station, 10 wavelengths
    assert_mean(along[not uplink], -0.160557 + 0.139901j)  # mobile, half a wavelength


def test_frequency_correlation_tells_the_misprinted_table():
    printed = {"delays": np.array([0, 0.065, 0.016, 0.42, 1.4, 2.8]) * 1e-6,
               "powers": [0, -6.2, -2.7, -10.4, -16.4, -22.4]}
    for model, options, expected in (("scme-suburban", {}, 0.449), ("custom", printed, 0.879)):
        h = ulbc.channel_response(model, [0, 3e6], 0, 4000, **options)[:, 0]
        products = np.mean(h[:, 1] * h[:, 0].conj(), axis=(1, 2))
        assert_mean(products * np.exp(-1j * np.angle(products.mean())), expected, 5e-4)


@pytest.mark.parametrize("model", ["scme-suburban", "eva"])
def test_time_correlation_follows_j0(model):
    times = np.linspace(0, 5e-3, 12)
    h = ulbc.channel_response(model, 0, times, 3000)[:, :, 0]
    assert_mean(np.mean(h * h[:, :1].conj(), axis=(2, 3)), j0(2 * np.pi * 411.40 * times))


def test_kronecker_correlation():
    receive = np.array([[1, 0.6j], [-0.6j, 1]])
    h = ulbc.channel_response("epa", 0, 0, 4000, tx=3, rx=2, tx_correlation=0.5,
                              rx_correlation=receive).reshape(-1, 6)
    transmit = 0.5 ** np.abs(np.subtract.outer(range(3), range(3)))
    assert_mean(h[:, :, None] * h[:, None].conj(), np.kron(receive, transmit))


def test_three_sector_pattern():
    omni, sector = (ulbc.channel_model("scme-urban-micro", bs_element=kind).rays()
                    for kind in ("omni", "3-sector"))
    expected = omni.power * 10 ** (-np.minimum(12 * (omni.bs_angle / 70) ** 2, 20) / 10)
    assert np.allclose(sector.power, expected / expected.sum())


def test_replay_takes_its_matrices_in_turn(tmp_path):
    matrices = gaussian(np.random.default_rng(0), 5, 3, 2)
    np.save(tmp_path / "h.npy", np.asfortranarray(matrices))
    h = ulbc.channel_response("replay", [0, 1e6], 1, drops=7, matrices=tmp_path / "h.npy")
    assert np.allclose(h[:, 0, 1], matrices[np.arange(7) % 5])


def test_a_drop_depends_on_its_seed_and_number_alone():
    few, many, other = (ulbc.channel_response("scme-suburban", f, 0, drops, seed)
                        for f, drops, seed in (([3e6], 2, 7), (np.linspace(0, 3e6, 201), 5, 7),
                                               ([3e6], 2, 8)))
    assert np.allclose(few[:, :, 0], many[:2, :, -1], atol=1e-5)
    assert not np.allclose(few, other, atol=0.1)


@pytest.mark.parametrize("options, cause", [
    ({"model": "suburb"}, "choose from scme-suburban"), ({"tx": 9}, "from 1 to 8"),
    ({"speed": -1}, "speed"), ({"carrier": np.nan}, "carrier"),
    ({"model": "epa", "bs_spacing": 4}, "apply to the scme"),
    ({"model": "custom"}, "number of delays"),
    ({"model": "custom", "delays": [0, 30], "powers": [0, 0]}, "seconds"),
    ({"model": "custom", "delays": [0], "powers": [0, 0]}, "equally long"),
    ({"model": "eva", "tx_correlation": 1.5}, "positive semidefinite"),
    ({"tx_correlation": 0.5}, "applies to epa"), ({"model": "replay"}, "needs matrices"),
    ({"model": "replay", "matrices": np.ones((5, 3, 2)), "tx": 3}, "3 x 2"),
    ({"model": "replay", "matrices": [[np.nan]]}, "NaN"),
    ({"model": "replay", "matrices": __file__}, "cannot read"),
    ({"drops": 10**9}, "limit"), ({"times": [np.inf]}, "time"),
])
def test_bad_arguments_name_their_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        ulbc.channel_response(**{
            "model": "scme-suburban",
            "frequencies": 0,
            "times": 0,
            **options})
