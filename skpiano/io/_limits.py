"""Bounds on what is read, far above real use. ``doc/formats.md`` states them for users."""

MAX_SECONDS = 12 * 3600
MAX_NOTES = 2_000_000
MAX_LINES = 3 * MAX_NOTES  # of a table, which may have a blank line or a comment for each note
MAX_LINE_LENGTH = 100_000
MAX_COLUMNS = 1000
MAX_TITLE_LINES = 1000
MAX_INDEX_BYTES = 8 * 2**20
MAX_MIDI_BYTES = 32 * 2**20
MAX_TEXT_BYTES = 256 * 2**20
MAX_PIPE_BYTES = 16 * 2**30
MAX_MODEL_BYTES = 2**30


def check_duration(seconds: float) -> None:
    if seconds > MAX_SECONDS:
        raise ValueError(
            f"it lasts {seconds / 3600:.4g} hours, over the limit of {MAX_SECONDS // 3600} hours"
        )


def check_note_count(n_notes: int) -> None:
    if n_notes > MAX_NOTES:
        raise ValueError(f"it holds more notes than the limit of {MAX_NOTES:,}")
