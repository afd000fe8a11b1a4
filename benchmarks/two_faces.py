"""Draw the error against the phase error, for one face and two: python -m benchmarks.two_faces"""

from pathlib import Path

import numpy as np

from rotdoa_gym import Action, crlb_deg
from rotdoa_gym.envs.rendering.style import BOUND_STYLE, new_figure, save_figure, style_of
from rotdoa_gym.evaluation.lanes import make_lanes

EPISODES, SNR_DB, TURN_OVER = 256, -5, 18
PHASE_ERRORS_DEG = (0.1, 0.3, 1, 3, 10, 25, 40)
PLANS: dict[str, tuple[str, list[int]]] = {
    "one face": ("adaptive", [Action.STAY] * 29),
    "two faces": ("two-face", [*[Action.STAY] * 14, TURN_OVER, *[Action.STAY] * 14]),
}


def rms_error_deg(actions: list[int], phase_error_deg: float) -> float:
    arguments = {"phase_error_deg": phase_error_deg, "snr_db": SNR_DB, "theta_deg": 1}
    env = make_lanes("RotDOA-Uncalibrated-v0", arguments, EPISODES)
    env.reset(seed=0)
    infos = [env.step([action] * EPISODES)[4] for action in [*actions, Action.ESTIMATE]]
    return float(np.sqrt(np.mean(infos[-1]["error_deg"] ** 2)))


def main() -> None:
    title = (
        f"30 dwells at {SNR_DB} dB, 1° off the UAV, with 1 dB of gain error ({EPISODES} episodes)"
    )
    figure, (axes,) = new_figure(1, 1, (6.5, 4.2), title)
    for label, (style, actions) in PLANS.items():
        errors_deg = [rms_error_deg(actions, each) for each in PHASE_ERRORS_DEG]
        axes.plot(PHASE_ERRORS_DEG, errors_deg, label=label, **style_of(style))
    bound_deg = np.sqrt(2) * crlb_deg(0, 0, SNR_DB, snapshots=30 * 512)[0]
    axes.axhline(bound_deg, label="bound for a perfect array", **BOUND_STYLE)
    axes.set(xscale="log", yscale="log", xlabel="phase error (°)", ylabel="RMS angular error (°)")
    axes.set_xticks(PHASE_ERRORS_DEG, list(map(str, PHASE_ERRORS_DEG)))
    axes.legend()
    save_figure(figure, Path("docs/images/two_faces.png"))


if __name__ == "__main__":
    main()
