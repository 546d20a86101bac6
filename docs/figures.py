"""Draw the manual's pictures into ``docs/images``, from made-up data alone.

``python docs/figures.py`` draws those that are defined here, in under a minute.
``python docs/figures.py NAME ...`` draws only these. The name of an example runs that example and
takes its figure. ``--from FOLDER`` takes the figure that an earlier run of it left there.
"""

import argparse
import contextlib
import io
import runpy
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import discretize
import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

import karst_ext as kx
from karst_ext.geology import Ellipse, Ground, Layer, Rough, Slab
from karst_ext.media import Gaussian, RandomMedium

DOCS = Path(__file__).resolve().parent
#: A picture's largest width in pixels and size in bytes, which keep the repository small.
WIDTH, SIZE = 1000, 70_000
#: The examples whose chief figure has another name than their own.
FILES = {"ert_area": "ert_area_resistivity"}

LINE = np.linspace((0, 0), (62, 0), 32)
CAVE = Ellipse((36.0, -5.5), (10.0, 4.0))
SOIL = Layer(bottom=Rough(-1.8, 0.5, 6.0))
SITE = Ground(RandomMedium(1000.0, 0.2, (15.0, 5.0)), [(CAVE, 30.0), (SOIL, 120.0)])


def panels(rows, height, **options):
    return plt.subplots(rows, figsize=(8.5, height), layout="constrained", **options)[1]


def section(width, depth, size):
    return discretize.TensorMesh([[size] * round(side / size) for side in (width, depth)], "0N")


def outline(ax, ground, width):
    for line in ground.outlines((0, width)):
        ax.plot(*line.T, "w--", linewidth=0.8)


def files():
    """Three lines, each recorded along its own tape, are read and laid on one map."""
    data = kx.ert.simulate(SITE, kx.ert.dipole_dipole(LINE, 10)).with_noise(0.02, seed=0)
    names = [f"line{number}.dat" for number in (1, 2, 3)]
    for name in names:
        kx.io.write_ert(name, data)
    ends = [(0, 0, 62, 0), (0, 12, 61, 23), (25, -20, 36, 41)]
    placed = kx.io.read_ert(*names, line_ends=ends).scheme.electrodes
    left, right = panels(1, 2.9, ncols=2, width_ratios=(2.2, 1))
    kx.plot.pseudosection(kx.io.read_ert(names[0]), ax=left).set_title("One file, as read")
    right.plot(*placed.T[:2], "k.", markersize=3)
    right.set(title="Three files, placed", xlabel="x (m)", ylabel="y (m)", aspect=1)


def quality():
    """Normal and reciprocal readings, with one electrode in poor contact."""
    normal = kx.ert.simulate(SITE, kx.ert.dipole_dipole(LINE, 10))
    reciprocal = kx.ert.Scheme(LINE, normal.scheme.abmn[:, [2, 3, 0, 1]])
    noise = np.hypot(0.01, 2e-3 / normal.resistance) + 0.2 * (reciprocal.abmn == 9).any(axis=1)
    rng = np.random.default_rng(0)
    both = [
        kx.ert.Data(scheme, normal.amplitude * rng.lognormal(0, noise))
        for scheme in (normal.scheme, reciprocal)
    ]
    kx.plot.quality(kx.quality.assess(both)).set_size_inches(8.5, 7)


def inversion():
    data = kx.ert.simulate(SITE, kx.ert.dipole_dipole(LINE, 20)).with_noise(0.02, seed=0)
    axes, mesh, limits = panels(3, 6.2), section(62, 14, 0.2), (25, 1500)
    kx.plot.model(mesh, SITE.resistivity(mesh, seed=0), ax=axes[0], limits=limits)
    for ax, kind in zip(axes[1:], ("smooth", "blocky"), strict=True):
        kx.plot.inversion(kx.inversion.invert(data, regularization=kind), ax=ax, limits=limits)
        outline(ax, SITE, 62)
    for ax, title in zip(axes, ("True ground", "Smooth image", "Blocky image"), strict=True):
        ax.set(title=title, xlim=(0, 62), ylim=(-14, 1))


def priors():
    x = LINE[:, 0]
    depth = 5 + 2 * np.sin(x / 7)
    ground = Ground(900.0, [(Layer(bottom=np.column_stack([x, -depth])), 60.0)])
    data = kx.ert.simulate(ground, kx.ert.schlumberger(LINE)).with_noise(0.03, seed=0)
    hole = kx.priors.Borehole((22, 0), [(0, 5), (5, 11)], [60, 900])
    radar = kx.priors.Horizon(x[4:22], depth[4:22])
    cases = {"Smoothing alone": None, "With a hole and radar picks": kx.priors.Prior([hole, radar])}
    for ax, (title, prior) in zip(panels(2, 4.6), cases.items(), strict=True):
        kx.plot.inversion(kx.inversion.invert(data, prior), ax=ax, limits=(40, 1200))
        outline(ax, ground, 62)
        ax.set(title=title, xlim=(0, 62), ylim=(-14, 2))


def fdem():
    coils, x = kx.fdem.instrument("cmd-explorer", height=1.0), np.arange(60.0)
    depth = 1.5 + 0.8 * np.sin(x / 8)
    eca = kx.fdem.apparent_conductivity(coils, [0.04, 0.003], depth[:, None])
    survey = kx.fdem.Survey(coils, eca * np.random.default_rng(0).normal(1, 0.03, eca.shape), x)
    above, below = panels(2, 5.4, sharex=True)
    kx.plot.fdem_readings(survey, ax=above)
    layers = kx.fdem.invert_layers(survey)
    kx.plot.fdem_section(kx.fdem.invert_smooth(survey), interfaces=layers, ax=below)
    below.plot(x, depth, "w--")


def profiling():
    scheme = kx.ert.combined_profile([(x, 0) for x in range(0, 301, 10)], [15, 25, 45, 65, 85], 10)
    ground = Ground(500, [(Ellipse((140, -22), (16, 10)), 50)])
    data = kx.ert.simulate(ground, scheme).with_noise(0.01, seed=0)
    kx.plot.combined_profile(kx.profiling.CombinedProfile(data), ground)


def spectra():
    clay = kx.spectra.Fractal(rho0=100, m=0.6, delta_r=2, tau=2e-4, tau_f=0.1, eta=0.45)
    frequency = np.logspace(-2, 4, 25)
    noise = np.random.default_rng(0).normal(0, [[0.01], [1e-3]], (2, 25))
    values = clay.resistivity(frequency) * np.exp(noise[0] + 1j * noise[1])
    sample, axes = kx.spectra.Measurement(frequency, values), panels(2, 4.4, sharex=True)
    kx.plot.spectrum(sample, ax=axes, label="Measured", color="k")
    for model, name in (kx.spectra.Fractal, "Fractal"), (kx.spectra.ColeCole, "Cole-Cole"):
        kx.plot.spectrum(kx.spectra.fit(model, sample).model, frequency, ax=axes, label=name)


def media():
    bedded = RandomMedium(1200.0, 0.2, (20.0, 3.0))
    cases = {
        "lengths=5": replace(bedded, lengths=5.0),
        "lengths=(20, 3)": bedded,
        "lengths=(20, 3), dip=0.35": replace(bedded, dip=0.35),
        "lengths=(20, 3), covariance=Gaussian()": replace(bedded, covariance=Gaussian()),
    }
    mesh, axes = section(100, 40, 1.0), panels(2, 3.9, ncols=2, sharex=True, sharey=True)
    for ax, (title, medium) in zip(axes.flat, cases.items(), strict=True):
        values = medium.sample(mesh, seed=0)
        kx.plot.model(mesh, values, ax=ax, log=False, limits=(700, 1800), colorbar=False)
        ax.set_title(title, fontsize="medium")
        ax.label_outer()
    plt.colorbar(ax.collections[0], ax=axes, label="Resistivity (Ω m)")


def geology():
    rockhead = Rough(-5.0, std=1.5, length=4.0, style="pinnacles")
    units = [
        (Slab((90.0, -15.0), thickness=3.0, dip=np.radians(60)), 150.0),
        (Layer(bottom=rockhead), RandomMedium(100.0, 0.2, (20.0, 3.0))),
        (Ellipse((40.0, -14.0), axes=(12.0, 3.0), transition=1.0), 30.0),
    ]
    ground, mesh = Ground(RandomMedium(1200.0, 0.14, (20.0, 10.0)), units), section(120, 25, 0.5)
    kx.plot.model(mesh, ground.resistivity(mesh, seed=0), ax=panels(1, 2.2))


def solver():
    scheme, (above, below) = kx.ert.dipole_dipole(LINE, 12), panels(2, 4.6, sharex=True)
    mesh = kx.ert.Solver(scheme, ground=SITE).mesh
    kx.plot.model(mesh, SITE.resistivity(mesh, seed=0), ax=above)
    above.plot(*LINE.T, "kv", markersize=4, clip_on=False)
    above.set(title="The ground, on the solver's mesh", xlim=(0, 62), ylim=(-14, 0))
    data = kx.ert.simulate(SITE, scheme).with_noise(0.02, seed=0)
    kx.plot.pseudosection(data, ax=below).set_title("Its dipole-dipole readings")


PICTURES = files, quality, inversion, priors, fdem, profiling, spectra, media, geology, solver


def picture(name, folder):
    """The PNG file of a picture or of an example, which is drawn in the current folder."""
    if draw := {function.__name__: function for function in PICTURES}.get(name):
        draw()
        plt.savefig(stream := io.BytesIO(), dpi=100)
        return stream
    if folder is None:
        sys.argv[1:] = []
        runpy.run_path(str(DOCS.parent / "examples" / f"{name}.py"), run_name="__main__")
    return Path(folder or ".", f"{FILES.get(name, name)}.png")


def save_small(image, path):
    for share, colours in (1, 200), (1, 96), (0.85, 48), (0.8, 24):
        image.thumbnail((share * WIDTH, 2 * WIDTH), Image.Resampling.LANCZOS)
        image.quantize(colours, Image.Quantize.MAXCOVERAGE, kmeans=3).save(path, optimize=True)
        if path.stat().st_size <= SIZE:
            return


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=[draw.__name__ for draw in PICTURES])
    parser.add_argument("--from", dest="folder", type=lambda text: Path(text).resolve())
    args = parser.parse_args()
    plt.switch_backend("agg")
    for name in args.names:
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            image = Image.open(picture(name, args.folder)).convert("RGB")
        plt.close("all")
        save_small(image, DOCS / "images" / f"{name}.png")


if __name__ == "__main__":
    main()
