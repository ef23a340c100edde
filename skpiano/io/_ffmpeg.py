"""Decoding with FFmpeg.

Decoding goes on after damage. Silence fills each hole, so that every sample keeps the time at which
a player would play it.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import av

from ._bare_frames import Piece, count_losses
from ._blocks import BLOCK_SIZE, LIVE_BLOCK_SIZE, Block, CutOffError, silence
from ._headers import stated_mp3_frames
from ._limits import check_duration
from ._sources import PipePart, Span

# Containers that hold their own sound. Playlists, which would open other files, are left out.
_FORMATS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,dv,eac3,flac,flv,ircam,matroska,mov,mp3,mpc,mpc8,"
    "mpeg,mpegts,mxf,nistsphere,nut,ogg,rm,tak,tta,voc,w64,wav,wv"
)
_BARE_FORMATS = "aac", "ac3", "eac3", "mp3"  # frames in a row, without any timestamps
_BROADCAST_FORMATS = "mpeg", "mpegts"  # their clock may be set anew at any point
_JITTER = 0.1  # seconds by which the timestamps of an undamaged file may stray from its samples
_ROUNDING = 0.002  # seconds of error in a timestamp, as many containers count in milliseconds
_LONGEST_DROPOUT = 10.0  # seconds; FFmpeg too takes a longer leap of such a clock for a reset
_SHORTFALL = 0.25  # seconds by which an undamaged file may fall short of its stated length
_MAX_READ_ERRORS = 100  # in a row; without a limit, a demuxer that is lost would fail for ever


class _Timed(NamedTuple):
    """A decoded frame, with the seconds of silence before it and whether those replace damage."""

    frame: Any
    gap: float
    lost: bool
    position: int | None = None  # of its packet in the file


def _open(data: Span | PipePart, ignore_length: bool) -> Any:
    options = {"format_whitelist": _FORMATS, "protocol_whitelist": "none"}
    if ignore_length:
        options["ignore_length"] = "1"
    # Before version 19, PyAV refuses a file with a badly encoded tag unless it is told not to.
    lenient: dict[str, Any] = {"metadata_errors": "ignore"}
    if int(av.__version__.split(".")[0]) >= 19:
        lenient = {}
    try:
        return av.open(data, "r", container_options=options, **lenient)
    except (av.FFmpegError, EOFError) as error:
        raise ValueError("it is not audio in a known format, or its header is lost") from error
    finally:
        if isinstance(data, PipePart):
            data.check()


def _default_track(container: Any) -> Any:
    """Choose the sound track as a player does: the one marked as the default, or else the first."""
    if not container.streams.audio:
        raise ValueError("it has no sound track")
    tracks = [s for s in container.streams.audio if s.codec_context and s.codec_context.sample_rate]
    if not tracks:
        raise ValueError("it is not audio in a known format")
    marked = [track for track in tracks if track.disposition & av.stream.Disposition.default]
    track = (marked or tracks)[0]
    if track.codec_context.name in ("ac3", "eac3", "flac"):  # their frames carry a checksum
        track.codec_context.options = {"err_detect": "crccheck+explode"}
    return track


def _stated_end(container: Any, track: Any) -> float:
    """Return the time at which the file says that the track ends, or 0 if it does not say."""
    kind = container.format.name
    if kind == "mp3" and track.start_time:  # only an encoder's header gives a start and a length
        return float((track.duration or 0) * track.time_base)
    if kind.startswith("matroska") and len(container.streams) == 1:
        return (container.duration or 0) / av.time_base
    if kind in (*_BARE_FORMATS, *_BROADCAST_FORMATS, "amr", "asf", "avi", "ogg", "wav", "w64"):
        return 0.0
    return float((track.duration or 0) * (track.time_base or 0))


def _is_mp3(track: Any) -> bool:
    return track.codec_context.name.startswith("mp3")


def _is_zeroed_aac(packet: bytes) -> bool:
    """Tell whether an AAC packet has a run of zeros in its middle, which the decoder may miss.

    Zeros at the end of a packet are only padding.
    """
    rest = packet.rpartition(bytes(64))[2]
    return 16 <= len(rest) < len(packet) and rest.count(0) < len(rest) / 8


def _packets(container: Any, track: Any) -> Iterator[tuple[Any, list[Any] | None]]:
    """Yield each packet with its frames, or with None if it cannot be decoded."""
    n_errors, is_aac = 0, track.codec_context.name == "aac"
    while n_errors < _MAX_READ_ERRORS:
        try:
            for packet in container.demux(track):
                n_errors = 0
                try:
                    frames = packet.decode()
                except av.FFmpegError:
                    frames = None
                    if _is_mp3(track):  # the next frames would draw on bits from before the hole
                        track.codec_context.flush_buffers()
                yield packet, None if is_aac and _is_zeroed_aac(bytes(packet)) else frames
            return
        except IndexError:  # PyAV raises this at the end of a file that gained streams midway
            return
        except av.FFmpegError:
            n_errors += 1
    with suppress(av.FFmpegError):
        yield av.Packet(), track.decode(None)


def _form(frame: Any) -> tuple[str, str, int]:
    return frame.format.name, frame.layout.name, frame.sample_rate


class _Converter:
    """Gather frames into blocks of floats. The rate and the channels may change between frames."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.form: tuple[str, str, int] | None = None
        self.resampler: Any = None

    def _blocks(self, frame: Any) -> Iterator[Block]:
        for out in self.resampler.resample(frame):
            yield Block(out.to_ndarray().reshape(out.samples, -1), out.sample_rate)

    def add(self, frame: Any) -> Iterator[Block]:
        if (form := _form(frame)) != self.form:
            yield from self.flush()
            self.form, self.resampler = form, av.AudioResampler("flt", frame_size=self.size)
        frame.pts = None
        yield from self._blocks(frame)

    def flush(self) -> Iterator[Block]:
        if self.form:
            yield from self._blocks(None)
        self.form = None


class FFmpegDecoder:
    """An iterable over the blocks of a file's default sound track.

    Parameters
    ----------
    data : Span or PipePart
        The file.
    ignore_length : bool, default=False
        Whether to read a WAV file to its end, whatever length it states.
    starts_at_zero : bool, default=False
        If True, a late first timestamp means that the start of the sound is lost, and silence
        replaces it. If False, it means that the file was cut from a longer one.
    """

    def __init__(
        self, data: Span | PipePart, ignore_length: bool = False, starts_at_zero: bool = False
    ) -> None:
        self.data, self.ignore_length, self.starts_at_zero = data, ignore_length, starts_at_zero
        self.end = 0.0  # the time at which the last frame ended, on the file's own clock

    def __iter__(self) -> Iterator[Block]:
        is_live = isinstance(self.data, PipePart)
        converter = _Converter(LIVE_BLOCK_SIZE if is_live else BLOCK_SIZE)
        with _open(self.data, self.ignore_length) as container:
            track = _default_track(container)
            stated_end = _stated_end(container, track)
            check_duration(stated_end)
            yield from silence(0, 1, track.codec_context.sample_rate)
            kind = container.format.name
            is_bare = kind in _BARE_FORMATS or (kind == "wav" and _is_mp3(track))
            frames = (self._bare_frames if is_bare else self._stamped_frames)(container, track)
            if kind == "ogg":
                frames = self._mend_ogg(frames, track)
            try:
                for frame, gap, lost, _ in frames:
                    if n_samples := round(gap * frame.sample_rate):
                        check_duration(gap)
                        yield from converter.flush()
                        n_channels = len(frame.layout.channels)
                        yield from silence(n_samples, n_channels, frame.sample_rate, lost)
                    yield from converter.add(frame)
                yield from converter.flush()
            except av.FFmpegError as error:
                raise CutOffError from error
        if isinstance(self.data, PipePart):
            self.data.check()
        if self.end < stated_end - _SHORTFALL:
            raise CutOffError

    def _stamped_frames(self, container: Any, track: Any) -> Iterator[_Timed]:
        """Yield the frames of a container with timestamps, and the gaps that those reveal."""
        kind = container.format.name
        start = (container.start_time or 0) / av.time_base
        self.end = min(start, 0) if self.starts_at_zero and start < _LONGEST_DROPOUT else start
        longest = _LONGEST_DROPOUT if kind in _BROADCAST_FORMATS else float("inf")
        damaged, is_first, previous_lag = self.starts_at_zero, True, 0.0
        for packet, frames in _packets(container, track):
            damaged |= frames is None or packet.is_corrupt
            # FFmpeg lumps the FLAC frames before a hole together, under the time of a later one.
            is_lumped = kind == "flac" and len(frames or ()) > 1
            for frame in frames or ():
                # The lag is how much later the frame starts than the one before it ended.
                lag = previous_lag if frame.time is None or is_lumped else frame.time - self.end
                is_exact = damaged or kind == "flac" or (is_first and len(container.streams) > 1)
                gap = lag if lag > (_ROUNDING if is_exact else _JITTER) else 0.0
                if lag < -_JITTER or (lag > longest and not is_first):
                    # The clock was reset, so follow it without inserting any silence.
                    self.end, lag, gap = self.end + lag, 0.0, 0.0
                # Only a sudden lag is damage. One that builds up slowly is a clock that runs fast.
                is_sudden = not is_first and lag - previous_lag > min(gap, _JITTER) / 2
                self.end += gap + frame.samples / frame.sample_rate
                yield _Timed(frame, gap, damaged or is_sudden, packet.pos)
                damaged, is_first, previous_lag = packet.is_corrupt, False, lag - gap

    def _mend_ogg(self, frames: Iterator[_Timed], track: Any) -> Iterator[_Timed]:
        """Move each gap back to where an Ogg page was lost.

        FFmpeg's timestamps show the loss only a frame or a page later.
        """

        def after_hole(page: list[_Timed], gap: float) -> list[_Timed]:
            garbled, *rest = page
            gap += garbled.gap
            if rest:
                gap += garbled.frame.samples / garbled.frame.sample_rate
            following, *rest = rest or page
            # A gap before the very first page is the sound's late start in a video.
            lost = self.starts_at_zero or garbled.position != first_position
            return [following._replace(gap=gap, lost=lost), *rest]

        page: list[_Timed] = []
        first_position = None
        for timed in frames:
            first_position = first_position or timed.position
            if page and timed.gap and timed.lost:
                page = after_hole([*page, timed._replace(gap=0.0)], timed.gap)
                yield from page[:-1]
                page = page[-1:]
                continue
            if page and timed.position != page[-1].position:
                yield from page
                page = []
            page.append(timed)
        end = float(((track.start_time or 0) + (track.duration or 0)) * track.time_base)
        is_early = page and track.duration and end - self.end > _JITTER
        yield from after_hole(page, end - self.end) if is_early else page

    def _pieces(self, container: Any, track: Any) -> Iterator[Piece]:
        aac_file = self.data if container.format.name == "aac" else None
        packets = _packets(container, track)
        return count_losses(
            packets, _is_mp3(track), aac_file if isinstance(aac_file, Span) else None
        )

    def _bare_frames(self, container: Any, track: Any) -> Iterator[_Timed]:
        """Yield the frames of a format without timestamps, with gaps estimated from lost bytes."""
        scale, owed, n_missing, gap = None, 0.0, 0, 0.0
        for frames, n_lost, is_garbled in self._pieces(container, track):
            if n_lost:
                scale = scale or self._loss_scale()
                owed += n_lost * scale
                n_new = max(round(owed), 1)
                owed, n_missing = owed - n_new, n_missing + n_new
            for frame in frames:
                gap += (
                    n_missing
                    * max(frame.samples, track.codec_context.frame_size)
                    / frame.sample_rate
                )
                n_missing = 0
                seconds = frame.samples / frame.sample_rate
                if is_garbled:
                    gap += seconds
                else:
                    self.end += gap + seconds
                    yield _Timed(frame, gap, True)
                    gap = 0.0

    def _loss_scale(self) -> float:
        """Compute the factor that corrects the estimated numbers of lost frames.

        It is 1 unless the file's header says how many frames there should be.
        """
        if isinstance(self.data, PipePart) or not (n_stated := stated_mp3_frames(self.data)):
            return 1.0
        with _open(self.data.part(), self.ignore_length) as container:
            losses = [piece.n_lost for piece in self._pieces(container, _default_track(container))]
        scale = (n_stated - len(losses)) / sum(losses)
        return scale if 1 / 4 < scale < 4 else 1.0  # beyond that, the file is also cut off
