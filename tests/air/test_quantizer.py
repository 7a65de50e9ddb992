import numpy as np
import pytest

import gr_onebit as ob
from tests.support import gaussian, signs


@pytest.mark.parametrize("shape", [(), (0, 3), (1,), (7, 5), (2, 3, 33), (3000, 32)])
def test_keeps_the_shape_and_the_signs(simd_path, rng, shape):
    samples = np.asarray(gaussian(rng, *shape), np.complex64)
    result = ob.quantize(samples)
    assert result.dtype == np.complex64
    assert result.shape == shape
    np.testing.assert_array_equal(result, signs(samples))


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128, np.clongdouble])
def test_zeros_are_positive_and_the_tiniest_negative_is_not(simd_path, dtype):
    tiny = np.finfo(dtype).smallest_normal / 4
    samples = np.zeros(4, dtype)
    samples.real, samples.imag = [0.0, -0.0, -tiny, np.inf], [-0.0, 0.0, tiny, -np.inf]
    assert ob.quantize(samples).tolist() == [1 + 1j, 1 + 1j, -1 + 1j, 1 - 1j]


def test_takes_lists_and_any_memory_order_and_changes_nothing(rng):
    samples = np.asfortranarray(gaussian(rng, 9, 6).astype("c8"))[::-1, ::2]
    samples.flags.writeable = False
    for form in (samples, samples.tolist(), samples.astype(">c8")):
        np.testing.assert_array_equal(ob.quantize(form), signs(samples))


@pytest.mark.parametrize("dtype", ["c8", "c16"])
def test_says_where_a_nan_is(simd_path, dtype):
    samples = np.ones((5, 7), dtype)
    samples[4, 6] = complex(1, np.nan)
    with pytest.raises(ValueError, match=r"samples: got NaN at index \(4, 6\)"):
        ob.quantize(samples)


@pytest.mark.parametrize("samples", ["abc", None, [object()]])
def test_refuses_what_is_no_number(samples):
    with pytest.raises(TypeError, match="samples"):
        ob.quantize(samples)


def test_real_samples_get_a_warning_from_a_receiver():
    with pytest.warns(UserWarning, match="got real numbers"):
        ob.detect(np.ones((3, 4)), np.eye(4, 2))


@pytest.mark.parametrize(
    ("bits", "step", "distortion"), [(2, 0.9957, 0.1188), (3, 0.586, 0.03744), (4, 0.3352, 0.01154)]
)
def test_the_gain_control_reaches_maxs_distortion_at_each_antenna(rng, bits, step, distortion):
    unit = gaussian(rng, 100_000, 2) * 2**0.5
    levels = ob.quantize(unit * [1e-4, 300], bits)
    errors = np.mean(np.abs(levels * step / 2 - unit) ** 2, axis=0) / 2
    np.testing.assert_allclose(errors, distortion, rtol=0.03)


@pytest.mark.parametrize("bits", [2, 3, 4])
def test_levels_count_the_thresholds_below(rng, bits):
    samples, steps, half = gaussian(rng, 200, 2), [0.125, 0.7], 2 ** (bits - 1)
    samples[:2, 0] = 0.125 - 0.125j, complex(0, -1e-300)

    def level(value, step):
        return 1 - 2 * half + 2 * sum(value >= k * step for k in range(1 - half, half))

    expected = [
        [complex(level(x.real, s), level(x.imag, s)) for x, s in zip(item, steps, strict=True)]
        for item in samples
    ]
    assert ob.quantize(samples, bits, steps).tolist() == expected


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shape", [(), (0, 3), (4,), (4, 2)])
def test_silence_gives_the_lowest_positive_level(shape):
    levels = ob.quantize(np.zeros(shape, "c8"), 3)
    assert levels.shape == shape
    assert (levels == 1 + 1j).all()


@pytest.mark.parametrize("options", [{"bits": 0}, {"bits": 2.0}, {"step": 0}, {"step": [1, 2]}])
def test_a_bad_setting_is_named(options):
    with pytest.raises((ValueError, TypeError), match=f"{next(iter(options))}: got"):
        ob.quantize(np.ones((2, 3), "c8"), **options)
