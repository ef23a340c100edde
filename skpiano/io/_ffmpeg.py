"""Decoding with FFmpeg.

Decoding goes on after damage. Silence fills each hole, so that every sample keeps the time at which
a player would play it.
"""

from collections.abc import Iterator
from contextlib import closing, suppress
from typing import Any, NamedTuple

import av

from ._bare_frames import Piece, count_losses
from ._blocks import BLOCK_SIZE, LIVE_BLOCK_SIZE, Block, CutOffError, opening, silence
from ._headers import stated_mp3_frames
from ._inspection import holds_sound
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
_LAST_PICTURE = 1.0  # seconds for which a video may show its last picture without saying so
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
        file = data.part() if isinstance(data, Span) else data
        return av.open(file, "r", container_options=options, **lenient)
    except (av.FFmpegError, EOFError) as error:
        raise ValueError("it is not audio in a known format, or its header is lost") from error
    finally:
        if isinstance(data, PipePart):
            data.check()


def _rank_tracks(container: Any) -> list[int]:
    """List the sound tracks that can be decoded. A player's choice, the default one, is first."""
    if not (tracks := container.streams.audio):
        raise ValueError("it has no sound track")
    known = [
        i for i, own in enumerate(tracks) if own.codec_context and own.codec_context.sample_rate
    ]
    if not known:
        raise ValueError("it is not audio in a known format")
    return sorted(known, key=lambda i: not tracks[i].disposition & av.stream.Disposition.default)


def _get_track(container: Any, number: int) -> Any:
    if number not in (known := _rank_tracks(container)):
        numbers = ", ".join(map(str, sorted(known)))
        raise ValueError(f"it has no sound track {number}; counted from 0, it has {numbers}")
    track = container.streams.audio[number]
    if track.codec_context.name in ("ac3", "eac3", "flac"):  # their frames carry a checksum
        track.codec_context.options = {"err_detect": "crccheck+explode"}
    return track


def _stated_duration(container: Any, track: Any) -> float:
    """Return the duration that the file states in seconds, or 0 if FFmpeg could only guess it.

    It is that of the track, or else that of the whole file. Some containers count it from the first
    sample, and others from the time 0 of their clock.
    """
    kind = container.format.name
    is_guessed = kind in (*_BARE_FORMATS, *_BROADCAST_FORMATS, "amr", "asf", "avi", "wav", "w64")
    if is_guessed and not (kind == "mp3" and track.start_time):  # an encoder's header states both
        return 0.0
    if track.duration:
        return float(track.duration * (track.time_base or 0))
    return (container.duration or 0) / av.time_base if kind.startswith(("matroska", "flv")) else 0.0


def _length(duration: float, start: float) -> float:
    """Compute the shortest length that a stated duration can mean, if the sound has this start."""
    return duration - start if duration > start else duration


def _is_mp3(track: Any) -> bool:
    return track.codec_context.name.startswith("mp3")


def _is_zeroed_aac(packet: bytes) -> bool:
    """Tell whether an AAC packet has a run of zeros in its middle, which the decoder may miss.

    Zeros at the end of a packet are only padding.
    """
    rest = packet.rpartition(bytes(64))[2]
    return 16 <= len(rest) < len(packet) and rest.count(0) < len(rest) / 8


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
    """An iterable over the blocks of one sound track of a file.

    Parameters
    ----------
    data : Span or PipePart
        The file.
    track : int, default=None
        The sound track, counted from 0. If None, it is the default one, unless only another holds
        any sound.
    ignore_length : bool, default=False
        Whether to read a WAV file to its end, whatever length it states.
    starts_at_zero : bool, default=False
        If True, a late first timestamp means that the start of the sound is lost, and silence
        replaces it. If False, it means that the file was cut from a longer one.
    whole : bool, default=False
        Whether an Ogg file is known to have all its pages.
    """

    def __init__(
        self,
        data: Span | PipePart,
        track: int | None = None,
        ignore_length: bool = False,
        starts_at_zero: bool = False,
        whole: bool = False,
    ) -> None:
        self.data, self.track, self.ignore_length = data, track, ignore_length
        self.starts_at_zero, self.whole = starts_at_zero, whole
        # These times are on the file's own clock.
        self.start = self.end = 0.0  # of the sound, and of its last frame so far
        self.end_of_others = 0.0  # of the last packet of any other stream, such as the pictures

    def _holds_sound(self, track: int) -> bool:
        blocks: Any = iter(FFmpegDecoder(self.data, track, self.ignore_length))
        with suppress(CutOffError), closing(blocks):
            return holds_sound(blocks)
        return False

    def _choose_track(self, container: Any) -> int | None:
        """Choose the track. If that is not the default one and was not asked for, return it."""
        if self.track is not None:
            return None
        ranked = _rank_tracks(container)
        can_choose = len(ranked) > 1 and isinstance(self.data, Span)
        self.track = next(filter(self._holds_sound, ranked if can_choose else ()), ranked[0])
        return None if self.track == ranked[0] else self.track

    def _packets(self, container: Any, track: Any) -> Iterator[tuple[Any, list[Any] | None]]:
        """Yield each packet of the track with its frames, or with None if it cannot be decoded."""
        n_errors, is_aac = 0, track.codec_context.name == "aac"
        while n_errors < _MAX_READ_ERRORS:
            try:
                for packet in container.demux():
                    n_errors = 0
                    self._note_progress(packet, is_own := packet.stream.index == track.index)
                    if not is_own:
                        continue
                    try:
                        frames = packet.decode()
                    except av.FFmpegError:
                        frames = None
                        if _is_mp3(track):  # the next frames would draw on bits before the hole
                            track.codec_context.flush_buffers()
                    yield packet, None if is_aac and _is_zeroed_aac(bytes(packet)) else frames
                return
            except IndexError:  # PyAV raises this at the end of a file that gained streams midway
                return
            except av.FFmpegError:
                n_errors += 1
        with suppress(av.FFmpegError):
            yield av.Packet(), track.decode(None)

    def _note_progress(self, packet: Any, is_own: bool) -> None:
        if isinstance(self.data, Span) and packet.pos is not None:
            self.data.n_decoded = max(self.data.n_decoded, packet.pos + packet.size)
        if not is_own and packet.pts is not None and packet.time_base:
            end = float((packet.pts + (packet.duration or 0)) * packet.time_base)
            self.end_of_others = max(self.end_of_others, end + _LAST_PICTURE)

    def __iter__(self) -> Iterator[Block]:
        is_live = isinstance(self.data, PipePart)
        converter = _Converter(LIVE_BLOCK_SIZE if is_live else BLOCK_SIZE)
        with _open(self.data, self.ignore_length) as container:
            other_track = self._choose_track(container)
            track, kind = _get_track(container, self.track or 0), container.format.name
            stated, is_of_track = _stated_duration(container, track), bool(track.duration)
            length = _length(stated, (container.start_time or 0) / av.time_base)
            if kind == "ogg":  # its pages tell whether it is whole, and its start may be unknown
                stated = 0.0
            else:
                check_duration(length)
            yield opening(track.codec_context.sample_rate, length, other_track)
            is_bare = kind in _BARE_FORMATS or (kind == "wav" and _is_mp3(track))
            frames = (self._bare_frames if is_bare else self._stamped_frames)(container, track)
            if kind == "ogg" and not self.whole:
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
        end = self.end if is_of_track else max(self.end, self.end_of_others)
        if end - self.start < _length(stated, self.start) - _SHORTFALL:
            raise CutOffError

    def _stamped_frames(self, container: Any, track: Any) -> Iterator[_Timed]:
        """Yield the frames of a container with timestamps, and the gaps that those reveal."""
        kind = container.format.name
        start = (container.start_time or 0) / av.time_base
        self.end = min(start, 0) if self.starts_at_zero and start < _LONGEST_DROPOUT else start
        self.start = self.end
        longest = _LONGEST_DROPOUT if kind in _BROADCAST_FORMATS else float("inf")
        damaged, is_first, previous_lag = self.starts_at_zero, True, 0.0
        # Sound alone, of which nothing is missing, needs no clock. That of Ogg can be far off.
        is_gapless = self.whole and len(container.streams) == 1
        for number, (packet, frames) in enumerate(self._packets(container, track)):
            damaged |= frames is None or packet.is_corrupt
            # FFmpeg lumps the FLAC frames before a hole together, under the time of a later one.
            is_lumped = kind == "flac" and len(frames or ()) > 1
            for frame in frames or ():
                # The lag is how much later the frame starts than the one before it ended.
                is_untimed = frame.time is None or is_lumped or (is_gapless and not damaged)
                lag = previous_lag if is_untimed else frame.time - self.end
                is_exact = damaged or kind == "flac" or (is_first and len(container.streams) > 1)
                gap = lag if lag > (_ROUNDING if is_exact else _JITTER) else 0.0
                if lag < -_JITTER or (lag > longest and not is_first):
                    # The clock was reset, so follow it without inserting any silence.
                    self.end, lag, gap = self.end + lag, 0.0, 0.0
                # Only a sudden lag is damage. One that builds up slowly is a clock that runs fast.
                # And a fragmented MP4 file delays its sound by stretching the first packet.
                is_sudden = not is_first and (number > 1 or not kind.startswith("mov"))
                is_sudden &= lag - previous_lag > min(gap, _JITTER) / 2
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
        end = float((track.duration or 0) * track.time_base)
        if end < self.end - _JITTER:  # it counts from the first sample, and not from the time 0
            end += float((track.start_time or 0) * track.time_base)
        is_early = page and track.duration and end - self.end > _JITTER
        yield from after_hole(page, end - self.end) if is_early else page

    def _pieces(self, container: Any, track: Any) -> Iterator[Piece]:
        aac_file = self.data if container.format.name == "aac" else None
        packets = self._packets(container, track)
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
        with _open(self.data, self.ignore_length) as container:
            losses = [piece.n_lost for piece in self._pieces(container, _get_track(container, 0))]
        scale = (n_stated - len(losses)) / sum(losses)
        return scale if 1 / 4 < scale < 4 else 1.0  # beyond that, the file is also cut off
