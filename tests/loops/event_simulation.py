"""A loop with late packets, run event by event with drawn noise. It shares no code with ours."""

import heapq

import numpy as np
from scipy.linalg import expm

PARTS = 40


class Pid:
    def __init__(self, h, kp=0.0, ki=0.0, kd=0.0, filter_s=0.0):
        self.gains, self.i, self.d, self.last = (h, kp, ki, kd, filter_s), 0, 0, 0

    def __call__(self, y, applied, age):
        (h, kp, ki, kd, filter_s), e = self.gains, -y
        self.i = self.i + ki * h * e
        self.d, self.last = (filter_s * self.d + kd * (e - self.last)) / (filter_s + h), e
        return (kp * e + self.i + self.d)[None]


def simulate(loop, controller, side, policy, delays, rng, runs=3000, first_age=0):
    """The mean cost of each period, and the largest |y| of each run. A lost packet's delay is NaN.

    `controller(y, mean applied input, age)` gives a packet of the shape (length, inputs, runs).
    """
    plant, h, is_sampled = loop.plant, loop.plant.period_s, loop.cost == "sampled"
    n, m, dt = plant.states, plant.inputs, loop.plant.period_s / PARTS
    step = expm(dt * np.block([[plant.A, plant.B], [np.zeros((m, n + m))]]))[:n]

    def noise(covariance):
        values, vectors = np.linalg.eigh(covariance)
        return vectors * np.sqrt(values.clip(min=0)) @ rng.normal(size=(len(values), runs))

    def weighed(value, weight):
        return np.sum(value * (weight @ value)) / runs

    x, plan, mean = np.zeros((n, runs)), np.zeros((1, m, runs)), np.zeros((m, runs))
    flying, freshest, since, costs, peaks = [], -1, 0, np.zeros(len(delays)), np.zeros(runs)
    for now in range(PARTS * len(delays)):
        k, part = divmod(now, PARTS)
        if not part:
            sample = loop.c @ x + noise(loop.V), mean, k - 1 - freshest if freshest >= 0 else None
            content = controller(*sample) if side == "actuator" else sample
            mean = np.zeros((m, runs))
            costs[k] += is_sampled * weighed(x, loop.Q)
            if not np.isnan(delays[k]):
                wait = (
                    max(np.ceil(delays[k] - 1e-9), first_age, 1) if "plan" in policy else delays[k]
                )
                wait += plant.delay_s / h  # a plan waits for a tick, and the dead time follows
                heapq.heappush(flying, (now + round(PARTS * wait), k + delays[k], k, content))
        while flying and flying[0][0] == now:
            *_, number, content = heapq.heappop(flying)
            if number > freshest:
                plan = content if side == "actuator" else controller(*content)
                freshest, since = number, now
        tick = (now - round(PARTS * plant.delay_s / h)) // PARTS
        entry = tick - freshest - first_age if "plan" in policy else (now - since) // PARTS
        u = plan[np.clip(entry, 0, len(plan) - 1)] * (policy != "zero" or entry == 0)
        u = np.clip(u, *loop.input_limits[:, :, None])
        before, x = x, step @ np.vstack([x, u])
        if not is_sampled:
            x = x + noise(loop.W * dt)
            costs[k] += (weighed(before, loop.Q) + weighed(x, loop.Q)) / 2 / PARTS
        elif part == PARTS - 1:
            x = x + noise(loop.W)
        costs[k] += weighed(u, loop.R) / PARTS
        mean, peaks = mean + u / PARTS, np.maximum(peaks, np.abs(loop.c @ x)[0])
    return costs, peaks
