import numpy as np

from dnls_core.publish.particles import leapfrog


def test_a_particle_in_a_trap_swings_with_the_frequency_two():
    times = np.array([0, 0.5, 2])
    x, k = leapfrog(lambda x: -2 * x, np.ones(1), np.zeros(1), times, dt=0.001)
    np.testing.assert_allclose([*x[:, 0], k[0]], [*np.cos(2 * times), -np.sin(4)], atol=1e-5)
