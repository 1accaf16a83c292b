"""Reading a user's file as text, however it was saved."""

import codecs
from pathlib import Path

from gridloop.errors import InputError
from gridloop.inputs import limits

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = (
    *("utf-8", "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp932", "gbk", "cp949", "big5", "cp874", "cp850", "cp852", "cp866", "koi8-r", "mac-roman"),
)


def read_bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"{path}: {'not a file' if path.exists() else 'no such file'}")
        if (size := path.stat().st_size) > limit:
            raise InputError(f"{path}: {size / 2**20:.0f} MB is over the limit of {limit >> 20} MB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def read_text(path: Path, encoding: str | None = None, limit: int = limits.FILE_BYTES) -> str:
    """The text, with plain line ends and spaces, and no byte-order mark."""
    return decoded(path, read_bytes(path, limit), encoding)


def decoded(path: Path, data: bytes, encoding: str | None = None) -> str:
    """Decode bytes that came from `path`, as `read_text` does."""
    encoding = encoding or _encoding(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"{path}: {encoding!r} is not the name of an encoding") from None
    except UnicodeError:
        raise InputError(f"{path}: this is not {encoding} text") from None
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file")
    for odd, plain in ("\r\n", "\n"), ("\r", "\n"), ("\xa0", " "), ("\ufeff", ""), ("\u200b", ""):
        text = text.replace(odd, plain)
    return text.rstrip("\x1a")


def encoding_hint(data: bytes, sought: str) -> str:
    """The end of a message about a name that was not found, where the code page may be why."""
    if data.isascii():
        return ""
    for encoding in CODE_PAGES if not sought.isascii() else ():
        if sought.casefold() in data.decode(encoding, "ignore").casefold():
            if encoding == _encoding(data):
                return ""
            return f'. The file has that name if it is read with encoding = "{encoding}"'
    if _encoding(data).startswith("utf"):
        return ""
    return '. If those look garbled, name the file\'s code page, as in encoding = "cp1250"'


def _encoding(data: bytes) -> str:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    if head.count(0) > len(head) // 3:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    for encoding in "utf-8", "cp1252":
        try:
            data.decode(encoding)
        except UnicodeDecodeError:
            continue
        return encoding
    return "latin-1"  # code pages differ in names and comments, never in numbers
