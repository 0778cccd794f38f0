"""Systems whose largest Lyapunov exponent is in the textbooks."""

import numpy as np
from scipy.integrate import solve_ivp


def lorenz(count, step_s, start=1.0):
    def flow(_, at):
        x, y, z = at
        return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z

    times_s = 20 + step_s * np.arange(count)
    return solve_ivp(flow, (0, times_s[-1]), (start, 1, 1), t_eval=times_s, rtol=1e-7, atol=1e-9).y[0]


def henon(count, start=0.1):
    values = [start, 0.1]
    while len(values) < count + 100:
        values.append(1 - 1.4 * values[-1] ** 2 + 0.3 * values[-2])
    return np.array(values[100:])
