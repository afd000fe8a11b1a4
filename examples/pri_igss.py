"""The paper's model and its method, PRI-IGSS, in plain NumPy: python examples/pri_igss.py

Numbers in brackets are the paper's equations. CORRECTED marks where we depart from its printed
steps, and docs/paper.md says why. x is east, y north and z up. At home the array faces +y.
"""

import argparse

import numpy as np

SIDE = 7  # M = N: the elements along each axis, half a wavelength apart
SNAPSHOTS = 512  # K, in one dwell
DIRECTIVITY = 2  # p
PEAK_GAIN = 2 * (2 * DIRECTIVITY + 1)  # G₀
PROBES_PER_AXIS = 3  # Q
MAX_ITERATIONS, TOLERANCE = 30, np.radians(1e-5)  # I_max and ε
STEP_DECAY, MAX_STEP, MAX_REFINEMENT = 0.5, np.radians(1), 2  # γ, Δmax and r_max
ELEMENTS = SIDE**2
PHASES = np.pi * (np.arange(SIDE) - (SIDE - 1) / 2)  # (1), times 2π/λ
MOVES = np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)])  # (62)


def steering(u_x: float, u_z: float) -> np.ndarray:
    """The array's response to a wave with these direction cosines: (3) and (4)."""
    return np.kron(np.exp(1j * PHASES * u_z), np.exp(1j * PHASES * u_x))


def rotation(alpha: float, beta: float) -> np.ndarray:
    """From the array's frame to the world's, after a tilt by β and a pan by α: (36) to (38)."""
    pan = [[np.cos(alpha), -np.sin(alpha), 0], [np.sin(alpha), np.cos(alpha), 0], [0, 0, 1]]
    tilt = [[1, 0, 0], [0, np.cos(beta), -np.sin(beta)], [0, np.sin(beta), np.cos(beta)]]
    return np.array(pan) @ np.array(tilt)


def in_front(u_x: float, u_z: float) -> np.ndarray:
    """The unit vector in the array's frame that has these cosines: (48) and (49)."""
    local = np.array([u_x, np.sqrt(max(1 - u_x**2 - u_z**2, 0)), u_z])
    return local / np.linalg.norm(local)


def cosine_bound(snapshots: float, received_snr: float) -> float:
    """√CRLB of u_x or u_z, from the Fisher matrix of (18) to (33). At boresight it is in rad."""
    return np.sqrt(1 / (2 * snapshots * received_snr * SIDE * np.sum(PHASES**2)))


class Sky:
    """The model: one UAV, whose direction and SNR the method below never reads."""

    def __init__(self, theta: float, phi: float, snr: float, rng: np.random.Generator):
        east, north, up = np.sin(theta) * np.cos(phi), np.cos(theta), np.sin(theta) * np.sin(phi)
        self.direction, self.snr, self.rng = np.array([east, north, up]), snr, rng  # (2)

    def dwell(self, pose: np.ndarray) -> np.ndarray:
        """The sample covariance of K snapshots at this pose, in noise of power 1."""
        u_x, u_y, u_z = pose.T @ self.direction  # (12)
        gain = PEAK_GAIN * max(u_y, 0) ** (2 * DIRECTIVITY)  # (5)
        symbols = np.exp(2j * np.pi * self.rng.random(SNAPSHOTS))
        noise = self.rng.normal(size=(ELEMENTS, 2 * SNAPSHOTS)).view(complex) / np.sqrt(2)
        received = np.sqrt(self.snr * gain) * np.outer(steering(u_x, u_z), symbols) + noise  # (13)
        return received @ received.conj().T / SNAPSHOTS  # (42)


def root_music(covariance: np.ndarray) -> list[float]:
    """Estimate u_x and u_z, each from the root of a polynomial that is nearest the unit circle."""
    noise_vectors = np.linalg.eigh(covariance)[1].T[:-1]  # (43)
    grids = [vector.reshape(SIDE, SIDE, order="F") for vector in noise_vectors]
    cost_x = sum(grid @ grid.conj().T for grid in grids)  # (46)
    cost_z = sum(grid.T @ grid.conj() for grid in grids)  # (47), CORRECTED to its conjugate
    cosines = []
    for cost in (cost_x, cost_z):
        roots = np.roots([np.trace(cost, lag) for lag in range(SIDE - 1, -SIDE, -1)])
        cosines.append(np.angle(max(roots[abs(roots) < 1], key=abs)) / np.pi)
    return cosines


def pri(sky: Sky) -> np.ndarray:
    """Pre-rotation initialisation: visit the probes, and estimate at the loudest."""
    angles = (np.arange(PROBES_PER_AXIS) + 0.5) * np.pi / PROBES_PER_AXIS  # (34), (35)
    probes = [rotation(alpha, beta) for alpha in angles for beta in angles]  # (39)
    best = max(probes, key=lambda pose: np.trace(sky.dwell(pose)).real)  # (40), (41)
    return best @ in_front(*root_music(sky.dwell(best)))  # (50)


def igss(sky: Sky, first: np.ndarray) -> np.ndarray:
    """Iterative greedy spectrum search: face the `first` estimate, and climb as dwells add up."""
    pose = rotation(np.arctan2(-first[0], first[1]), np.arcsin(first[2]))  # (51) to (53)
    point, refinement, total = np.zeros(2), 0, 0j  # (54), CORRECTED: in (u_x, u_z), not (θ, φ)
    for dwells in range(1, MAX_ITERATIONS + 1):
        total += sky.dwell(pose)
        covariance = total / dwells  # (56) to (58)
        received_snr = max((spectrum(covariance, point) / ELEMENTS - 1) / ELEMENTS, 1e-9)
        bound = cosine_bound(dwells * SNAPSHOTS, received_snr)
        step = min(bound * STEP_DECAY**refinement, MAX_STEP)  # (59), (60)
        candidates = point + step * MOVES  # (61)
        choice = np.argmax([spectrum(covariance, each) for each in candidates])  # (63)
        point = candidates[choice]
        if choice == 0 and step <= TOLERANCE:  # (65), CORRECTED: a stay alone does not end it
            break
        if choice == 0:
            refinement = min(refinement + 1, MAX_REFINEMENT)  # (64)
    return pose @ in_front(*point)  # (66)


def spectrum(covariance: np.ndarray, point: np.ndarray) -> float:
    """The power aᴴ·R·a of the beam towards (u_x, u_z): (55) and (63)."""
    beam = steering(*point)
    return np.vdot(beam, covariance @ beam).real


def main() -> None:
    parser = argparse.ArgumentParser(description="Print PRI-IGSS's RMSE beside the bound.")
    parser.add_argument("--theta-deg", type=float, default=85, help="the UAV's angle from +y")
    parser.add_argument("--phi-deg", type=float, default=45, help="its angle about y, from +x")
    parser.add_argument("--snr-db", type=float, default=-5)
    parser.add_argument("--trials", type=int, default=200)
    options = parser.parse_args()
    theta, phi = np.radians([options.theta_deg, options.phi_deg])
    snr = 10 ** (options.snr_db / 10)
    sky = Sky(theta, phi, snr, np.random.default_rng(0))
    estimates = np.array([igss(sky, pri(sky)) for _ in range(options.trials)])
    errors = np.arccos(estimates[:, 1]) - theta  # CORRECTED: by (48), θ could not pass 90°
    rmse_deg = np.degrees(np.sqrt(np.mean(errors**2)))  # (67)
    bound_deg = np.degrees(cosine_bound(MAX_ITERATIONS * SNAPSHOTS, snr * PEAK_GAIN))
    print(f"RMSE of θ: {rmse_deg:.5f}°. The Cramér-Rao bound: {bound_deg:.5f}°.")


if __name__ == "__main__":
    main()
