"""Where should 16 elements stand on a line of 10 wavelengths, to find one direction?

Ma, Zhu and Zhang (arXiv 2405.01215) put them in two tight groups at the line's ends, and report a
mean square error 55.3% under that of a half-wavelength line. This checks that by the bound and by
simulation, and finds the SNR under which the groups' side lobes cost more than they gain.

    python examples/movable_elements.py
"""

import numpy as np
from matplotlib.figure import Figure

from rotdoa_gym import model

AZIMUTH_DEG, SNAPSHOTS, TRIALS = 20.0, 1, 4000
SNRS_DB = np.arange(-4, 21, 2)
GROUP = 0.5 * np.arange(8)
LINES = {
    "half a wavelength apart": 0.5 * np.arange(16),
    "spread evenly": np.linspace(0, 10, 16),
    "two groups": np.concatenate([GROUP, 10 - GROUP]),
}


def respond(line, azimuths_deg):
    """The responses of isotropic elements on the x axis, to sources on the horizon."""
    return model.responses(np.outer(line, [1, 0, 0]), model.direction(azimuths_deg, 0))


def bound_deg2(line, snr_db):
    amplitude = 10 ** (snr_db / 20)
    information = model.fisher(lambda at: amplitude * respond(line, at), [AZIMUTH_DEG], SNAPSHOTS)
    return 1 / information[0, 0]


def simulated_deg2(line, snr_db, rng):
    """The mean square error of the spectrum's highest peak, which is the likeliest direction."""
    source = 10 ** (snr_db / 20) * respond(line, [AZIMUTH_DEG])
    coarse_deg, errors_deg = np.degrees(np.arcsin(np.linspace(-1, 1, 161))), []
    for _ in range(TRIALS // 500):
        covariances = model.covariance(np.tile(source, (500, 1, 1)), SNAPSHOTS, rng)
        best_deg = coarse_deg[model.spectrum(covariances, respond(line, coarse_deg)).argmax(axis=1)]
        for span_deg in (0.5, 0.1, 0.02):
            near_deg = best_deg[:, None] + span_deg * np.linspace(-1, 1, 7)
            places = model.spectrum(covariances, respond(line, near_deg)).argmax(axis=1)
            best_deg = near_deg[np.arange(500), places]
        errors_deg.append(best_deg - AZIMUTH_DEG)
    return np.mean(np.square(errors_deg))


def main():
    rng, bounds, simulated = np.random.default_rng(0), {}, {}
    figure = Figure(layout="constrained")
    axes = figure.subplots(subplot_kw={"xlabel": "SNR (dB)", "ylabel": "RMSE (°)", "yscale": "log"})
    for name, line in LINES.items():
        bounds[name] = np.array([bound_deg2(line, snr_db) for snr_db in SNRS_DB])
        simulated[name] = np.array([simulated_deg2(line, snr_db, rng) for snr_db in SNRS_DB])
        (drawn,) = axes.plot(SNRS_DB, np.sqrt(simulated[name]), marker="o", label=name)
        axes.plot(SNRS_DB, np.sqrt(bounds[name]), "--", color=drawn.get_color(), linewidth=1)

    by_bound = bounds["two groups"] / bounds["half a wavelength apart"]
    by_trials = simulated["two groups"] / simulated["half a wavelength apart"]
    print(f"By the bound, the two groups have {1 - by_bound[-1]:.1%} less mean square error.")
    print(f"By simulation from 10 dB up, {1 - by_trials[SNRS_DB >= 10].mean():.1%} less.")
    crossing_db = SNRS_DB[by_trials > 1].max() + 1  # Half-way to the next SNR
    print(f"Under about {crossing_db} dB they have more.")

    axes.axvspan(SNRS_DB[0], crossing_db, color="0.9", label="the two groups do worse")
    axes.set(title="16 elements and one snapshot. The dashes are the bounds.", xmargin=0)
    axes.legend()
    figure.savefig("movable_elements.png")


if __name__ == "__main__":
    main()
