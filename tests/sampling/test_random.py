import numpy as np
import pytest
from numba import njit
from scipy import stats

from woi_kernels.cpu import random
from woi_kernels.cpu.jit import axes
from woi_kernels.sobol import TABLE


@njit
def philox(key, a, b, c, d):
    return random.philox(key, a, b, c, d)


@njit
def directions(axes, u, whole):
    out = np.empty(u.shape)
    for i in range(len(u)):
        random.direction(axes, u[i], out[i], whole)
    return out


def test_philox_gives_the_known_answers_of_its_authors():
    words = [0x299F31D0A4093822, 0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344]
    assert philox(*np.array(words, np.uint64)) == (0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1)


def test_direction_numbers_are_those_of_scipy():
    index = np.arange(4096)
    gray = index ^ index >> 1
    reversed_words = TABLE[:, 0, gray & 255] ^ TABLE[:, 1, gray >> 8]
    ours = sum((reversed_words.T >> k & 1) * 0.5 ** (k + 1) for k in range(32))
    assert np.array_equal(ours, stats.qmc.Sobol(16, scramble=False).random(4096))


@pytest.mark.parametrize("draw", [random.uniforms, random.sobol])
def test_a_draw_is_replayed_from_its_index(draw):
    table = draw(5, np.arange(100_000), 6)
    assert np.array_equal(draw(5, np.array([99_999, 7]), 6), table[[99_999, 7]])
    assert not np.array_equal(draw(6, np.arange(8), 6), table[:8])


def test_scrambling_keeps_one_point_in_each_stratum():
    u = random.sobol(random.derive(1), np.arange(1024), 16)
    assert (np.sort((u * 1024).astype(int), axis=0) == np.arange(1024)[:, None]).all()
    assert len({*map(tuple, (u[:, :2] * 32).astype(int))}) == 1024


def test_one_sobol_point_is_uniform_over_keys():
    u = np.concatenate([random.sobol(random.derive(k), np.array([3]), 2) for k in range(4000)])
    counts = np.histogram2d(*u.T, bins=8, range=[[0, 1]] * 2)[0]
    assert stats.chisquare(counts.ravel()).pvalue > 1e-3


def isotropy(v, whole):
    """The least p-value of chi-square tests on the projections along several axes."""
    d = v.shape[1]
    along = np.r_[np.eye(d), np.random.default_rng(0).normal(size=(4, d))]
    cosine = v @ (along.T / np.linalg.norm(along, axis=1))
    share = stats.beta.cdf(cosine**2, 0.5, (d - 1) / 2)
    share = 0.5 + 0.5 * np.sign(cosine) * share if whole else share
    return min(stats.chisquare(np.histogram(s, 32, (0, 1))[0]).pvalue for s in share.T)


@pytest.mark.parametrize("d", [2, 3, 4, 5, 8])
@pytest.mark.parametrize("whole", [True, False])
def test_directions_are_isotropic(d, whole):
    u = random.uniforms(d, np.arange(40_000), d)
    v = directions(axes(d), u, whole)
    assert np.allclose(np.linalg.norm(v, axis=1), 1, atol=1e-11, rtol=0)
    assert isotropy(v, whole) > 1e-4
    from_a_cube = (u - 0.5) / np.linalg.norm(u - 0.5, axis=1, keepdims=True)
    assert isotropy(from_a_cube, whole) < 1e-4
