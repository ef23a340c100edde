"""What augmentation gains for the ConvNet, fitted on the software pianos and scored on real30.

Every fit takes about as many steps: three epochs of the recordings, or one of the recordings and
two copies. The augmentations have their defaults, which were not chosen on any of these sets.
"""

import skpiano as sk
from skpiano.augmentation import Equalizer, Noise, Reverberation, Transposition
from skpiano.metrics import paired_test, scores_by_recording

from ._data import derived, fit, maps
from ._measure import run_parts, table

MEASURES = {"onset_f1": "Onset F", "note_f1": "With offset", "frame_f1": "Frame F"}
N_COPIES = 2


def _scores(test, augment, n_copies):
    network = sk.make_transcriber(
        "convnet",
        model__augment=augment,
        model__max_epochs=(N_COPIES + 1) // (n_copies + 1),
        model__validation_fraction=0.0,
    )
    steps = [Transposition(), Reverberation(), Equalizer(), Noise()]
    model = fit(sk.AugmentedTranscriber(network, steps, n_copies, random_state=0), maps("software"))
    return scores_by_recording(test.target, model.predict(test.data))[list(MEASURES)]


def _compare(augment):
    test = derived("real30")
    without, with_copies = (_scores(test, augment, n_copies) for n_copies in (0, N_COPIES))
    gains = paired_test(with_copies, without, test.groups).itertuples()
    table(
        [f"augment={augment}", "No copies", "Copies", "Gain", "From", "To", "p"],
        ([MEASURES[m], without[m].mean(), with_copies[m].mean(), *gain] for m, *gain in gains),
    )


def plain():
    """The network without the changes that it can make to its own training patches."""
    _compare(augment=False)


def preset():
    _compare(augment=True)


if __name__ == "__main__":
    run_parts(plain, preset)
