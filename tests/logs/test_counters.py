import numpy as np
import pytest

from fadetree import read_logs


@pytest.fixture
def outcomes(tmp_path):
    """The deliveries of each sequence, as text, from the numbers of the packets that arrived."""

    def read(numbers):
        path = tmp_path / "log"
        path.write_text("".join(f"{number} 12\n" for number in numbers))
        traces = read_logs(path, 2, sequence=1).traces
        assert all(np.array_equal(np.isnan(t.signal), t.delivered == 0) for t in traces)
        return ["".join(str(int(flag)) for flag in trace.delivered) for trace in traces]

    return read


CASES = {
    "gap": ([3, 4, 7, 8], ["110011"]),
    "8-bit wrap": ([253, 254, 255, 0, 1], ["11111"]),
    "wrap inside a gap": ([65533, 65534, 1, 2], ["110011"]),
    "restart": ([700, 701, 702, 0, 1, 3], ["111", "1101"]),
    "duplicate": ([1, 2, 2, 3, 5], ["11101"]),
    "late packet": ([1, 2, 4, 5, 6, 3, 7, 8], ["11011111"]),
    "corrupt number in a packet's place": ([1, 2, 3, 40000, 5, 6, 7], ["1111111"]),
    "small corrupt number": ([1, 2, 3, 516, 5, 6, 7], ["1111111"]),
    "corrupt number between packets": ([1, 2, 3, 40000, 4, 5, 6], ["111111"]),
    "corrupt first number": ([900, 1, 2, 3], ["1", "111"]),
    "corrupt last number": ([1, 2, 3, 900], ["111"]),
    "long outage": ([1, 2, 3, 304, 305, 306], ["111" + "0" * 300 + "111"]),
    "jump": ([1, 2, 3, 50000, 50001, 50002], ["111", "111"]),
}


@pytest.mark.parametrize("name", CASES)
def test_a_counter_gives_the_losses_that_happened(outcomes, name):
    numbers, wanted = CASES[name]
    assert outcomes(numbers) == wanted


@pytest.mark.parametrize("seed", range(10))
def test_random_losses_are_recovered_through_wraps_duplicates_and_corruption(outcomes, seed):
    rng = np.random.default_rng(seed)
    delivered = rng.random(3000) < 0.7
    delivered[:3] = delivered[-3:] = True
    numbers = (np.flatnonzero(delivered) + rng.integers(256)) % 256
    numbers = np.repeat(numbers, 1 + (rng.random(len(numbers)) < 0.02))
    assert outcomes(numbers) == ["".join(map(str, delivered.astype(int)))]

    numbers[100:-100:200] += 2 ** rng.integers(9, 16, len(numbers[100:-100:200]))
    (found,) = outcomes(numbers)
    assert len(found) == 3000
    assert abs(found.count("1") - delivered.sum()) <= len(numbers[100:-100:200])
