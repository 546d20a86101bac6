from dataclasses import replace

import numpy as np
import pytest

import karst_ext as kx
from karst_ext.geology import Ellipse, Ground, Layer, Slab
from karst_ext.profiling import CombinedProfile


def refined(ground, shape, slope=0.0):
    x = np.arange(0.0, 191, 10)
    scheme = kx.ert.combined_profile(np.column_stack([x, slope * x]), [15, 25, 45, 65], 10)
    profile = CombinedProfile(
        kx.ert.simulate(ground, scheme, refinement=0.6).with_noise(0.01, seed=0)
    )
    return profile.refine(profile.targets()[0], shape)


def assert_holds(fit, **truth):
    for name, (value, largest_std) in truth.items():
        std = getattr(fit, f"{name}_std")
        assert abs(getattr(fit, name) - value) < 3 * std, (name, fit)
        assert std < largest_std, (name, fit)
    assert 0.6 < fit.chi2 < 1.5


def test_a_cave_under_soil():
    ground = Ground(800, [(Layer(bottom=-6), 200), (Ellipse((97, -21), (16, 10)), 40)])
    fit = refined(ground, "cave")
    assert_holds(fit, x=(97, 1), depth=(21, 3), size=(160**0.5, 6), resistivity=(40, 80))
    assert np.isnan(fit.dip)
    assert fit.ground.background == pytest.approx(800, rel=0.1)


def test_a_dipping_slab_under_a_slope():
    slab = Slab((90, -1), 8, np.radians(40), top=-1, bottom=-60)
    fit = refined(Ground(500, [(slab, 80)]), None, slope=0.1)
    assert fit.shape == "slab"
    assert_holds(fit, x=(90, 3), depth=(10, 3), size=(8, 3), dip=(np.radians(40), 0.1))
    assert f"dip {np.degrees(fit.dip):.0f} +-" in str(fit)


def test_a_resistive_wall():
    wall = Slab((95, -8), 10, np.radians(-70), top=-8, bottom=-80)
    fit = refined(Ground(300, [(wall, 1500)]), "slab")
    assert_holds(fit, x=(95, 5), depth=(8, 10), size=(10, 10), dip=(np.radians(-70), 0.3))
    assert fit.resistivity > 600


def test_bad_requests_are_refused(fault):
    profile = CombinedProfile(fault)
    (target,) = profile.targets()
    with pytest.raises(ValueError, match="shape must be one of 'cave', 'slab'"):
        profile.refine(target, "sphere")
    with pytest.raises(ValueError, match="this profile's own targets"):
        profile.refine(replace(target, x=0.0))
