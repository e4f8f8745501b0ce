"""Print the slope's RMSE as lots vary more. Build monte_carlo first: see setup.py."""

import monte_carlo
import numpy as np

import oneshot_fast as osf

design = osf.Design.grid(stress=[35, 45, 55], time=[10, 20, 30], tested=20)
for spread in (0.0, 0.5, 1.0):
    _, estimates = monte_carlo.run(design, [0.004, 0.05], spread, 0.5, 20_000)
    errors = estimates[:, 1] - 0.05
    print(
        f"spread {spread}: RMSE {np.sqrt(np.nanmean(errors**2)):.4f}, "
        f"{np.isnan(errors).sum()} tables without an estimate"
    )
