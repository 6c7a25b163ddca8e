"""Files as people save them, turned into chunks of whole UTF-8 lines that end in LF."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

from batchstat import limits
from batchstat.diagnostics import InputError, Place
from batchstat.formats.characters import normalised

CHUNK_BYTES = 2**21

_CR, _LF = b"\r\n"
_ENCODING_HINT = "Save the file as UTF-8. For a table, ENCODING= on $EXEC names another encoding."
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# Blanks and invisible marks that word processors and web pages leave behind.
_ODD_BLANKS = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\ufeff\u200b\u2060]")
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]")
_UTF8_LETTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|[\xe2-\xe9][\x80-\xbf]{2}")

# Western words never have four accented letters together. Cyrillic and CJK code pages do.
_HIGH = rb"[\xa1-\xb6\xb8-\xff]"
_OTHER_SCRIPT = re.compile(
    rb"(%s)(?!\1)(%s)(?!\1|\2)%s{2}|(?:[\x81-\x83\x88-\x90\x98-\x9f][\x40-\xfc]){3}"
    % ((_HIGH,) * 3)
)


class Chunk(NamedTuple):
    data: bytes
    first_line: int
    lines: int


class Cut(NamedTuple):
    """The bytes of a file that a chunk comes from, and what the bytes before them leave over."""

    start: int
    size: int
    encoding: str  # empty while all is ASCII
    state: tuple[bytes, int]  # the decoder's
    rest: bytes  # the start of a line, in UTF-8

    def text(self, raw: bytes) -> bytes:
        """The chunk's data again, from those bytes alone."""
        decoder = codecs.getincrementaldecoder(self.encoding or "utf-8")()
        decoder.setstate(self.state)
        text = self.rest + _decoded(raw, raw.isascii(), self.encoding, decoder)
        data, _ = _whole_lines(text, not raw)
        return plain_bytes(data) if self.encoding else data


def one_line(text: str) -> str:
    """The text with a blank for each control character, so that it cannot disturb a page."""
    return text if text.isprintable() else _UNPRINTABLE.sub(" ", text)


def plain(text: str) -> str:
    if text.isascii():
        return text
    return normalised("NFC", _INVISIBLE.sub("", _ODD_BLANKS.sub(" ", text)))


def plain_bytes(data: bytes) -> bytes:
    return data if data.isascii() else plain(data.decode()).encode()


def text_chunks(file: BinaryIO, path: str, encoding: str | None = None) -> Iterator[Chunk]:
    """The file's lines, many at a time. The file must be able to seek."""
    for (data, line, count), cut, _ in cut_text(file, path, encoding):
        yield Chunk(plain_bytes(data) if cut.encoding else data, line, count)


def cut_text(file: BinaryIO, path: str, encoding: str | None) -> Iterator[tuple[Chunk, Cut, bytes]]:
    """Each chunk before it is made plain, with its cut and the bytes that were read for it."""
    guessed = encoding is None
    encoding = encoding or _encoding_from_head(file)
    decoder = codecs.getincrementaldecoder(encoding or "utf-8")()
    lines, start, rest, raw = 0, 0, b"", b"start"
    file.seek(0)

    def fault(text: str, hint: str, before: bytes = b"") -> InputError:
        line = lines + 1 + before.count(b"\n")
        return InputError(text, hint, Place(path, line, label=f"LINE {line}"))

    while raw:
        raw = _read_chunk(file)
        is_ascii = raw.isascii()
        if not (encoding or is_ascii):
            encoding = _utf8_or_western(file)
            decoder = codecs.getincrementaldecoder(encoding)()
        if guessed and encoding == "cp1252" and (foreign := _other_script(raw)):
            raise fault(
                "this line is in neither UTF-8 nor Windows-1252",
                _ENCODING_HINT,
                rest + raw[: foreign.start()],
            )
        cut = Cut(start, len(raw), encoding, decoder.getstate(), rest)
        start += len(raw)
        try:
            text = rest + _decoded(raw, is_ascii, encoding, decoder)
        except UnicodeError as error:
            raise fault(
                f"this line is not valid {encoding.upper()} text",
                _ENCODING_HINT,
                rest + raw[: getattr(error, "start", 0)],
            ) from None
        chunk, rest = _whole_lines(text, not raw)
        if b"\0" in text:
            raise fault(
                "this is not a text file",
                "Save it as plain text, or a table as CSV or .xlsx.",
                text[: text.index(b"\0")],
            )
        before = _before_long_line(chunk)
        if before is not None or len(rest) > limits.LINE_BYTES:
            raise fault(
                f"this line is longer than {limits.LINE_BYTES} bytes",
                "Check that the file has line ends.",
                chunk if before is None else before,
            )
        if chunk:
            count = count_lines(chunk)
            yield Chunk(chunk, lines + 1, count), cut, raw
            lines += count


def _decoded(
    raw: bytes, is_ascii: bool, encoding: str, decoder: codecs.IncrementalDecoder
) -> bytes:
    as_is = encoding in ("", "utf-8") and is_ascii and not decoder.getstate()[0]
    return raw if as_is else decoder.decode(raw, final=not raw).encode()


def _whole_lines(text: bytes, is_last: bool) -> tuple[bytes, bytes]:
    """The lines, each with an LF, and what is left over."""
    if is_last:
        text = text.rstrip(b"\x1a") if text.strip(b"\x1a\r\n") else b""
        text += b"\n" if text and not text.endswith((b"\n", b"\r")) else b""
    # A closing CR waits for the next read, which may start with its LF.
    settled = len(text if is_last else text.rstrip(b"\r"))
    end = text.rfind(b"\n") + 1
    end = max(end, text.rfind(b"\r", end, settled) + 1)
    chunk = _with_line_feeds(text[:end])
    return re.sub(rb"(?m)^\x1a+$", b"", chunk) if b"\x1a" in chunk else chunk, text[end:]


def _with_line_feeds(text: bytes) -> bytes:
    if b"\r" not in text:
        return text
    if b"\n" not in text:
        return text.replace(b"\r", b"\n")
    chars = np.frombuffer(text, np.uint8)
    # Searching for one byte is several times quicker than for two.
    if chars[-1] == _LF and not ((chars[:-1] == _CR) & (chars[1:] != _LF)).any():
        return text.replace(b"\r", b"")
    return text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _other_script(raw: bytes) -> re.Match[bytes] | None:
    """The search is slow, so it starts where bytes 1, 3, and 4 or 5 are high, as a match's are."""
    high = np.frombuffer(raw + b"\0", np.uint8) > 0x80
    starts = np.flatnonzero(high[:-4] & high[2:-2] & (high[3:-1] | high[4:]))
    return _OTHER_SCRIPT.search(raw, int(starts[0])) if len(starts) else None


def _read_chunk(file: BinaryIO) -> bytes:
    """Up to a line's end if one is near, which saves copying what lies on either side of it."""
    if not isinstance(file, io.BufferedReader):  # such as gzip, in which going back is slow
        return file.read(CHUNK_BYTES) + file.readline(CHUNK_BYTES // 64)
    start = file.tell()
    file.seek(start + CHUNK_BYTES)
    beyond = file.read(CHUNK_BYTES // 64).find(b"\n") + 1
    file.seek(start)
    return file.read(CHUNK_BYTES + beyond)


def _before_long_line(chunk: bytes) -> bytes | None:
    """The bytes before the first line that is over the limit, or None if no line is."""
    start = 0
    while len(chunk) - start > limits.LINE_BYTES:
        end = chunk.rfind(b"\n", start, start + limits.LINE_BYTES + 1)
        if end < 0:
            return chunk[:start]
        start = end + 1
    return None


def count_lines(chunk: bytes) -> int:
    # This is many times quicker than bytes.count.
    return int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == _LF))


def _encoding_from_head(file: BinaryIO) -> str:
    """The encoding that the first bytes show. Empty if it can wait for a byte beyond ASCII."""
    file.seek(0)
    head = file.read(4096)
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 8 and min(even, odd) <= max(even, odd) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    # In Latin-1 any bytes decode, and the NUL then shows that this is not text.
    return "latin-1" if even or odd else ""


def _utf8_or_western(file: BinaryIO) -> str:
    """Judged on the whole file, which is then left where it was."""
    position = file.tell()
    file.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8")()
    has_utf8 = False
    try:
        while raw := file.read(CHUNK_BYTES):
            if not raw.isascii() or decoder.getstate()[0]:
                has_utf8 = has_utf8 or bool(_UTF8_LETTER.search(raw))
                decoder.decode(raw)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        # A file that mixes the two would give one level two spellings, so it stays an error.
        return "utf-8" if has_utf8 else "cp1252"
    finally:
        file.seek(position)
    return "utf-8"
