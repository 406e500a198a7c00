from fadetree.channels.markov.trace import Trace


def test_a_slice_keeps_the_blind_spots():
    trace = Trace([1, 2, 3, 4], blind_spots=("It stopped early.",))
    assert trace[::2].blind_spots == ("It stopped early.",)
    assert Trace([1, 2]).blind_spots == ()
