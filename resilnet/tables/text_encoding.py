"""A file's bytes in, its text out."""
# ruff: noqa: RUF001

import codecs
import contextlib
import re

from resilnet.tables.findings import Findings

_MARKED = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1256", "gbk", "cp932", "cp949")
_HIGH = "À-ÖØ-öø-ÿŠšŽžŒœ"
_SIGN = "\x80-\x9f¡-©«-\xad¯±¶¸¼-¿¹³ƒ†‡ˆ‰‹›˜Ÿ×÷¨¬‚„"
_NOT_WESTERN = re.compile(
    rf"[^\x00-\x7f]{{4}}|[{_HIGH}]{{3}}|[{_HIGH}][{_SIGN}]|[{_SIGN}][{_HIGH}]|[a-z][{_SIGN}][a-z]|[£¥¯ŒŸ][a-z]{{2}}"
    rf"|[ÂÃ][^\x00-\x7f{_HIGH}]|[a-zß-ÿ][À-Þ]|(?<![A-Za-z{_HIGH}])[{_HIGH}]{{2}}(?![A-Za-z{_HIGH}])"
)
"""What other scripts look like when they are read as Windows-1252."""
_WORD = re.compile(rb"[^,;\t\r\n]{0,20}[\x80-\xff][^,;\t\r\n]{0,20}")


def decode(data: bytes, encoding: str, file: str, table: str, findings: Findings) -> str | None:
    """Unicode is recognised. Otherwise `encoding` applies, or Windows-1252 if that reads as Western text."""
    for mark, name in _MARKED:
        if data.startswith(mark):
            return _unicode(data, name, file, table, findings)
    start = data[:200]
    if start.count(0) > len(start) / 4:
        name = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
        return _unicode(data, name, file, table, findings)
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        data = data.removeprefix(codecs.BOM_UTF8)
        row = data.count(b"\n", 0, error.start) + 1
        found = _WORD.search(data, data.rfind(b"\n", 0, error.start) + 1)
    word = found.group() if found else b""
    mostly = data.decode("utf-8", "replace")
    if len(mostly) - len(mostly.encode("ascii", "ignore")) > 4 * mostly.count("\ufffd") and not encoding:
        message = (
            f"{file!r} mixes UTF-8 with another encoding, in {word.decode('utf-8', 'replace')!r}. Retype it."
        )
        findings.error(message, table, row)
        return None
    if encoding:
        try:
            return data.decode(encoding)
        except (LookupError, ValueError):
            message = (
                f"{file!r} cannot be read as {encoding!r}. Correct the setting encoding, or save as UTF-8."
            )
            findings.error(message, table, row)
            return None
    with contextlib.suppress(UnicodeDecodeError):
        if not _NOT_WESTERN.search(text := data.decode("cp1252")):
            message = (
                f"{file!r} is not UTF-8, and was read as Windows-1252, as in {word.decode('cp1252')!r}. "
                "If that is wrong, save it as CSV UTF-8, or name its code page in the setting encoding."
            )
            findings.warn(message, table, row)
            return text
    readings: dict[str, str] = {}
    for name in _CODE_PAGES:
        readings.setdefault(word.decode(name, "replace"), name)
    options = ", ".join(f"{name} gives {text!r}" for text, name in readings.items() if "\ufffd" not in text)
    findings.error(
        f"{file!r} is not UTF-8, and does not say which code page it is in. Save it as CSV UTF-8, or add "
        f"the setting encoding: {options or 'cp1252, for instance'}.",
        table,
        row,
    )
    return None


def _unicode(data: bytes, name: str, file: str, table: str, findings: Findings) -> str | None:
    try:
        return data.decode(name)
    except UnicodeDecodeError:
        findings.error(f"{file!r} is damaged, or is not a text file. Save it again as CSV UTF-8.", table)
        return None
