"""``check_transcriber``."""

import copy
import pickle
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import joblib
import numpy as np
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator

from ..base import (
    MetaTranscriber,
    Transcriber,
    TwoHalves,
    decode,
    decoder_of,
    decoder_params,
    listen,
    set_decoder_params,
    start_transcription,
    unwrap,
)
from ..containers import HIGHEST_KEY, LOWEST_KEY, Audio, Features, Notes
from ..datasets import make_pieces
from ..features import LogFrequencyTransformer
from ..io import as_audio, as_recording_list

_SLACK = 0.25  # seconds by which evidence and onsets may miss the end of their recording
_CHANGE = 0.8  # the factor by which the parameters of a decoder are changed


class _Broken(AssertionError):
    """A part of the contract is not kept."""


def _require(condition: Any, advice: str) -> None:
    if not condition:
        raise _Broken(advice)


@contextmanager
def _explained(advice: str) -> Iterator[None]:
    """Within this context, any error of the estimator is reported after `advice`."""
    try:
        yield
    except _Broken:
        raise
    except Exception as error:
        raise _Broken(f"{advice} It raised {type(error).__name__}: {error}") from error


def _same(first: Any, second: Any) -> bool:
    return list(first) == list(second)


def _pickled(value: Any) -> Any:
    """Copy a value as joblib sends it to a worker, which also works for a class in a notebook."""
    return pickle.loads(pickle.dumps(joblib.wrap_non_picklable_objects(value, keep_wrapper=False)))


def _duration(recording: Any) -> float:
    if isinstance(recording, Features):
        return len(recording) / recording.frame_rate
    return as_audio(Audio(*recording) if isinstance(recording, tuple) else recording, None).duration


def _fingerprint(estimator: Any) -> list[Any]:
    """Hash the plain parameters. The steps of a Pipeline are left out, as `fit` changes them."""
    plain = (bool, int, float, str, tuple, dict, np.ndarray, type(None))
    params = estimator.get_params().items()
    return [(name, joblib.hash(repr(value))) for name, value in params if isinstance(value, plain)]


def _fresh(estimator: Any) -> Any:
    """Clone the estimator, and seed whatever in it is not seeded."""
    with _explained(
        "It cannot be cloned. Its __init__ must store each argument unchanged under its own name."
    ):
        fresh = clone(estimator)
        params = fresh.get_params()
    _require(hasattr(fresh, "fit") and hasattr(fresh, "predict"), "It needs fit and predict.")
    if not isinstance(fresh, FrozenEstimator):
        unseeded = [k for k in params if k.endswith("random_state") and params[k] is None]
        fresh.set_params(**dict.fromkeys(unseeded, 0))
    return fresh


def _check_fit(estimator: Any, X: list[Any], y: list[Any]) -> Any:
    """Check `fit`, and return the fitted clone."""
    model = _fresh(estimator)
    advice = "predict fails before fit. If that is because it needs a fit, raise NotFittedError."
    with _explained(advice), suppress(NotFittedError):
        model.predict(X[:1])
    params, data = _fingerprint(model), joblib.hash([X, y])
    with _explained("It cannot be fitted on a list of recordings and their notes."):
        _require(model.fit(X, y) is model, "fit must end with 'return self'.")
    _require(
        _fingerprint(model) == params,
        "fit changed a parameter. Store what it learns under a name that ends in an underscore.",
    )
    _require(joblib.hash([X, y]) == data, "fit changed X or y in place. Work on a copy.")
    return model


def _check_predict(model: Any, X: list[Any], y: list[Any]) -> None:
    data = joblib.hash(X)
    with _explained("predict fails after fit."):
        try:
            found = model.predict(X)
        except NotFittedError as error:
            advice = "It is not fitted after fit. Begin fit with self.check_fit_input(X, y)."
            raise _Broken(advice) from error
    _require(joblib.hash(X) == data, "predict changed X in place. Work on a copy.")
    _require(
        isinstance(found, np.ndarray) and found.shape == (len(X),),
        "predict must return a 1-D array of objects with an item for each recording, which "
        "cross_val_predict needs. Subclass skpiano.base.Transcriber, or use np.fromiter(notes, "
        "dtype=object).",
    )
    for notes, recording in zip(found, X, strict=True):
        _require(isinstance(notes, Notes), f"predict must give Notes, not {type(notes).__name__}.")
        _require(
            ((notes.pitch >= LOWEST_KEY) & (notes.pitch <= HIGHEST_KEY)).all(),
            "Some pitches lie outside the piano. They are MIDI numbers, from 21 for A0 to 108.",
        )
        _require(
            notes.onset.max(initial=0) <= _duration(recording) + _SLACK,
            "Some notes start after their recording has ended. Times are in seconds, not frames.",
        )
    with _explained("predict fails on a single recording in a list."):
        alone = [model.predict([recording])[0] for recording in reversed(X)][::-1]
    _require(
        _same(alone, found),
        "A recording's notes change from one call of predict to the next. They must not depend on "
        "the other recordings, on earlier calls, or on chance that random_state does not seed.",
    )
    with _explained("score fails. It must take X and y, and return an F-measure."):
        _require(0 <= model.score(X, y) <= 1, "score must be an F-measure, from 0 to 1.")
    with _explained(
        "It cannot be pickled, which n_jobs needs. Keep open files and locks out of it."
    ):
        copied = _pickled(model)
    _require(_same(copied.predict(X), found), "A pickled copy gives other notes.")


def _check_halves(model: Any, X: list[Any], y: list[Any]) -> None:
    with _explained("listen fails."):
        heard, decoder = listen(model, X), decoder_of(model)
    for evidence, recording in zip(heard, X, strict=True):
        seconds = len(evidence.sounding) / evidence.frame_rate
        _require(
            not isinstance(unwrap(model)[1], Transcriber)
            or abs(seconds - _duration(recording)) <= _SLACK,
            f"The evidence lasts {seconds:.2f} s, and its recording {_duration(recording):.2f} s. "
            "Give Evidence the frame rate of its own rows.",
        )
    with _explained("Its Evidence cannot be pickled. Keep only arrays and plain values in it."):
        stored = _pickled(heard)
    before = joblib.hash([(e.sounding, e.striking) for e in heard])
    with _explained("The decoder fails."):
        found = decode(model, heard)
        strikes = [decoder.list_strikes(evidence) for evidence in heard]
    _require(
        joblib.hash([(e.sounding, e.striking) for e in heard]) == before,
        "The decoder changed the evidence in place. Write 'a - b' in place of 'a -= b'.",
    )
    _require(
        _same(found, model.predict(X)) and _same(decode(model, stored), found),
        "decode(model, listen(model, X)) differs from predict(X). Leave predict to the base class, "
        "and let the decoder read only its parameters, what fit has learned, and the evidence.",
    )
    _require(
        all((s.log_odds > 0).sum() >= len(notes) for s, notes in zip(strikes, found, strict=True)),
        "list_strikes must give positive log-odds to the strike of every note.",
    )


def _check_decoder_params(model: Any, X: list[Any], y: list[Any]) -> None:
    inner = unwrap(model)[1]
    declared = vars(type(inner)).get("decoder_params", ()) if isinstance(inner, TwoHalves) else ()
    _require(
        not isinstance(declared, str) and set(declared) <= set(inner.get_params()),
        f"decoder_params must be a tuple of parameters of __init__; got {declared!r}.",
    )
    params = model.get_params()
    names = [name for name in decoder_params(model, exact=True) if type(params[name]) is float]
    heard = listen(model, X[:1])
    for name in names:
        changed = copy.deepcopy(model)
        set_decoder_params(changed, {name: _CHANGE * params[name]})
        _require(
            _same(decode(changed, heard), changed.predict(X[:1])),
            f"listen_to reads {name}. Apply it in decide, or take it out of decoder_params.",
        )
    # A refiner may choose its strength in fit, under the decoder that it has then.
    changes = {} if isinstance(inner, MetaTranscriber) else {n: _CHANGE * params[n] for n in names}
    changed = copy.deepcopy(model)
    set_decoder_params(changed, changes)
    _require(
        _same(clone(changed).fit(X, y).predict(X), changed.predict(X)),
        "A second fit gives other notes. fit must draw its random numbers from a parameter "
        f"random_state, and must not read the parameters of the decoder, {names}.",
    )


def _check_silence(model: Any, as_input: Callable[[list[Audio]], Any]) -> None:
    for seconds in (1, 0.05):
        with _explained(f"predict fails on {seconds} s of silence."):
            model.predict(as_input([Audio(np.zeros(round(16000 * seconds)), 16000)]))


def _check_stream(model: Any, audio: Audio) -> None:
    found = []
    for n_blocks in (1, 7):
        with _explained("Its stream fails. push(frames, is_last) must return Notes."):
            if (running := start_transcription(model)) is None:
                return
            samples = audio.resample(running.sr).samples
            found.append(running.transcribe(np.array_split(samples, n_blocks)))
    whole, cut = (notes.select(np.lexsort((notes.onset, notes.pitch))) for notes in found)
    _require(
        np.array_equal(whole.pitch, cut.pitch) and np.allclose(whole.onset, cut.onset, atol=0.01),
        "The notes of its stream depend on where the audio is cut. Count times from the start of "
        "the stream, and return each note once, when it has ended.",
    )


def check_transcriber(estimator: Any, X: Any = None, y: Any = None) -> None:
    """Check that an estimator or a Pipeline behaves as skpiano expects of a transcriber.

    Clones of the estimator are fitted twice, so set a small number of epochs. The checks cover
    cloning, fitting, the form of the predictions, pickling, the split into acoustic model and
    decoder, the parameters of the decoder, silent input, and streaming if the estimator supports
    it. They say nothing about accuracy.

    Parameters
    ----------
    estimator : estimator
        The transcriber. It is not changed.
    X : sequence of recordings, default=None
        Two or more short recordings, of the kind that the estimator takes. If None, four are
        generated. A :class:`~skpiano.base.Transcriber` without a front end then gets them as the
        features of ``LogFrequencyTransformer(norm="max")``.
    y : sequence of Notes or paths, default=None
        The true notes of `X`. It must be given if `X` is.

    Raises
    ------
    AssertionError
        At the first check that fails. The message says what to fix.

    See Also
    --------
    skpiano.base.Transcriber : The base class, which meets most of these requirements by itself.
    sklearn.utils.estimator_checks.check_estimator : The same idea for ordinary estimators.

    Examples
    --------
    >>> from skpiano import make_transcriber
    >>> check_transcriber(make_transcriber("gcos"))
    """
    if isinstance(estimator, type):
        raise TypeError(f"Pass an instance, such as {estimator.__name__}(), and not the class.")
    if (X is None) != (y is None):
        raise ValueError("Pass both X and y, or neither.")
    is_search = hasattr(estimator, "cv") and hasattr(estimator, "estimator")
    transformers, inner = unwrap(estimator.estimator if is_search else estimator)
    takes_features = isinstance(inner, Transcriber) and not transformers
    as_input = LogFrequencyTransformer(norm="max").transform if takes_features else list
    audio = []
    if X is None:
        pieces = make_pieces(4, duration=2, random_state=1)
        audio = [recording.crop(0, 2 - 0.2 * i) for i, recording in enumerate(pieces.data)]
        X = as_input(audio)
        y = [notes.crop(0, a.duration) for notes, a in zip(pieces.target, audio, strict=True)]
    X, y = as_recording_list(X), as_recording_list(y, "y")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # so little data is bound to cause some
            model = _check_fit(estimator, X, y)
            for check in (_check_predict, _check_halves, _check_decoder_params):
                check(model, X, y)
            if audio:
                _check_silence(model, as_input)
                _check_stream(model, audio[0])
    except _Broken as fault:
        message = f"{type(inner).__name__} does not keep the contract of a transcriber. {fault}"
        raise AssertionError(message) from fault.__cause__
