"""The RMSE and the level of a test against beta, when a few devices are defective.

The test is Weibull step stress with 1,000 devices. A share of them fails in the first interval,
whatever the model says. The plot goes to robustness.png, and needs matplotlib.
"""

import matplotlib.pyplot as plt
import numpy as np

from oneshot_fast import custom

lengths = np.array([6, 4, 4, 4, 2, 4, 4, 4, 4, 4, 4, 4, 4])
stress = np.repeat([30, 40], [4, 9])
TRUTH = [5.3, -0.05, 3]
BETAS = np.linspace(0, 1, 6)
SHARES = [0, 0.01, 0.02]


def chances(a0: float, a1: float, shape: float) -> np.ndarray:
    exposure = np.cumsum(lengths * np.exp(-a0 - a1 * stress))
    return -np.diff(np.r_[1, np.exp(-(exposure**shape)), 0])


model = custom.Model(chances, start=TRUTH, positive="shape")
first_interval = np.eye(len(lengths) + 1)[0]
studies = [
    model.study(
        TRUTH,
        tested=1000,
        chances=(1 - share) * chances(*TRUTH) + share * first_interval,
        betas=BETAS,
        test=("shape", TRUTH[2]),
        test_method="score",
        replicates=20_000,
        seed=1,
    )
    for share in SHARES
]

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
for share, study in zip(SHARES, studies, strict=True):
    rmse = study.rmse[:, model.names.index("shape")]
    left.plot(BETAS, rmse, marker="o", label=f"{share:.0%} of devices")
    right.plot(BETAS, study.rejection_rate, marker="o")
    print(f"{share:.0%}: RMSE {rmse.round(3)}, level {study.rejection_rate.round(3)}")
left.set(xlabel="β", ylabel="RMSE of the shape", ylim=(0, 0.6))
left.legend(title="Defective")
right.set(xlabel="β", ylabel="level of a 5% test of the true shape", ylim=(0, None))
right.axhline(0.05, color="grey", linestyle=":")
figure.savefig("robustness.png", dpi=110)
