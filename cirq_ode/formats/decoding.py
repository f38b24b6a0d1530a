"""Turns a file's bytes into text with plain line ends, or says what the bytes are instead."""

import codecs
import re

from cirq_ode.formats.errors import FormatError

# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_REFUSED = {
    rb"(?s)[\x28\x29\xa8\xa9]\x02.{1,8}[A-Za-z]+Operator": (
        "This is OpenFermion's binary marshal format, which is unsafe to read. Save the operator "
        "with save_operator(..., plain_text=True)."
    ),
    rb"\x80[\x02-\x05]": "This is a pickle, which is unsafe to read. Save it as text or JSON.",
    rb"\x1f\x8b|PK\x03\x04|BZh[1-9]1AY|\xfd7zXZ": "This is a compressed file. Unpack it first.",
}
_LINE_END = re.compile("\r\n?|[\x0b\x0c\x85\u2028\u2029]")


def decode(data: bytes) -> str:
    for signature, cause in _REFUSED.items():
        if re.match(signature, data):
            raise FormatError(cause)
    encoding = _encoding(data)
    try:
        # A legacy code page is harmless in a comment. In data, the parsers refuse the stand-in.
        text = data.decode(encoding, "replace" if encoding == "utf-8" else "strict")
    except UnicodeDecodeError as error:
        raise FormatError(
            f"The {encoding.upper()} text is damaged or cut short at byte {error.start}."
        ) from None
    # Joining files leaves their byte-order marks at the starts of lines; DOS ends one with Ctrl-Z.
    text = _LINE_END.sub("\n", text).replace("\n\ufeff", "\n").lstrip("\ufeff").removesuffix("\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise FormatError("A zero byte: the file is damaged, or is neither text nor HDF5.", line)
    return text


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    if re.match(rb"(?:[^\0]\0){2}", data):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(?:\0[^\0]){2}", data) else "utf-8"
