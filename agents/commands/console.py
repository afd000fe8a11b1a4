"""Printing on a console or to a file whose encoding lacks some of our signs, as on Windows."""

import codecs
import io
import sys
import unicodedata

_HANDLER = "rotdoa-plain"
_PLAIN = {
    "−": "-",
    "–": "-",
    "±": "+/-",
    "×": "x",
    "°": " deg",
    "√": "sqrt ",
    "≈": "~",
    "·": "*",
    "θ": "theta",
    "φ": "phi",
    "α": "alpha",
    "β": "beta",
    "µ": "u",
}


def _plain(character: str) -> str:
    spelt = _PLAIN.get(character) or unicodedata.normalize("NFKC", character)
    return spelt.encode("ascii", "backslashreplace").decode()


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_plain, error.object[error.start : error.end])), error.end


def spell_out_missing_signs() -> None:
    codecs.register_error(_HANDLER, _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)
