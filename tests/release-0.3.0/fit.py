import numpy as np

import cvmp

# Blocks of task, which turn the phase of a 5x5 corner by 0.1 rad.
x = np.arange(120) // 15 % 2
phase = np.ones((20, 20, 120))
phase[:5, :5] += 0.1 * x
noise = np.random.default_rng(0).normal(scale=3, size=(2, *phase.shape))
y = 100 * np.exp(1j * phase) + noise[0] + 1j * noise[1]

result = cvmp.fit(y, regressor=x, tr=1.0)
maps = result["task"].phase
assert maps is not None
print(f"P(phase is active): {maps.prob[2, 2]:.2f} in the corner, {maps.prob[10, 10]:.2f} in the middle")
result.save("maps", overwrite=True)
