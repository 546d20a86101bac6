"""
Four ideal FDEM profiles (Cheng et al. 2022)
============================================

Cheng et al. (2022, doi:10.11932/karst20220501) invert six noise-free CMD Explorer readings for 60
layers. They report a Nash-Sutcliffe efficiency above 0.7, R² above 0.8, and ECa residuals of up to
0.0003 S/m.

Our copy of the paper lacks its figures, so the profiles are inferred. Three are fitted to the
readings of its Table 1, with the coils on the ground. That table misprints the row of the
conductive middle layer, so its values are our own choice, as is the depth of 6 m.
"""

import matplotlib.pyplot as plt
import numpy as np

import karst_ext as kx

coils = kx.fdem.instrument("cmd-explorer", height=0.0)
thicknesses = np.full(59, 0.1)
depth = 0.1 * np.arange(60) + 0.05
profiles = {
    "Bell": 0.0477 + 0.0345 * np.exp(-(((depth - 1.13) / 0.75) ** 2)),
    "Conductive middle": np.where((depth > 1.0) & (depth < 3.0), 0.10, 0.04),
    "Conductive above": np.where(depth < 1.0, 0.08, 0.062),
    "Conductive below": np.where(depth < 1.0, 0.04, 0.12),
}

# %% Invert each profile by the paper's scheme, by our default, and by our blocky option.
figure, axes = plt.subplots(1, 4, figsize=(11, 4.5), sharey=True, layout="constrained")
print("| Profile | Scheme | NSE | R² | Largest residual, S/m |\n|---|---|---|---|---|")
for ax, (name, truth) in zip(axes, profiles.items(), strict=True):
    eca = kx.fdem.apparent_conductivity(coils, truth, thicknesses)
    survey = kx.fdem.Survey(coils, [eca], [(0.0, 0.0)])
    ax.plot(1e3 * truth, depth, "k", label="True")
    for scheme, options in (("cheng", {"absolute_error": 1e-5}), ("smooth", {}), ("blocky", {})):
        section = kx.fdem.invert_smooth(survey, thicknesses, regularization=scheme, **options)
        found = section.conductivity[0]
        efficiency = 1 - np.mean((found - truth) ** 2) / truth.var()
        r2 = np.corrcoef(found, truth)[0, 1] ** 2
        residual = np.abs(section.predicted - eca).max()
        print(f"| {name} | {scheme} | {efficiency:.2f} | {r2:.2f} | {residual:.5f} |")
        ax.plot(1e3 * found, depth, "--", label=scheme)
    ax.set(title=name, xlabel="Conductivity (mS/m)")
axes[0].set(ylabel="Depth (m)", ylim=(6, 0))
axes[0].legend()
plt.savefig("paper_cheng_2022.png")
plt.show()
