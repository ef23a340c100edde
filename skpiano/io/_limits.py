"""Bounds on what is read, far above real use. ``doc/formats.md`` states them for users."""

MAX_SECONDS = 12 * 3600
MAX_LIVE_SECONDS = 366 * 24 * 3600  # of our own transcriptions, as a pipe may run for ever
MAX_NOTES = 2_000_000
MAX_SHEET_BYTES = 64 * 2**20  # also once it is unpacked
MAX_PLAYED_BARS = 20_000  # of a sheet with its repeats
MAX_LINES = 3 * MAX_NOTES  # of a table, which may have a blank line or a comment for each note
MAX_LINE_LENGTH = 100_000
MAX_COLUMNS = 1000
MAX_TITLE_LINES = 1000
MAX_INDEX_BYTES = 8 * 2**20
MAX_MIDI_BYTES = 32 * 2**20
MAX_TEXT_BYTES = 256 * 2**20
MAX_PIPE_BYTES = 16 * 2**30
MAX_MODEL_BYTES = 2**30


def check_duration(seconds: float, limit: int = MAX_SECONDS) -> None:
    if seconds > limit:
        raise ValueError(
            f"it lasts {seconds / 3600:.4g} hours, over the limit of {limit // 3600} hours"
        )


def check_note_count(n_notes: int) -> None:
    if n_notes > MAX_NOTES:
        raise ValueError(f"it holds more notes than the limit of {MAX_NOTES:,}")


def check_played_bars(n_bars: int) -> None:
    if n_bars > MAX_PLAYED_BARS:
        raise ValueError(f"with its repeats it has more than the limit of {MAX_PLAYED_BARS:,} bars")
