"""What the words in a spectrum's file say of its two columns. A spectrum is a one-sided power density, per Hz.

A column's own title counts first. Only where it is silent do other titles and comments count.
"""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from damp_hpc.errors import InputError, note, warn
from damp_hpc.readers.messages import quoted

STANDARD_GRAVITY = 9.80665


@dataclass(frozen=True)
class _Mistake:
    """A table that is not what a spectrum must be. The patterns are for text from `_simplified`.

    `anywhere` shows it in any line, and `in_title` only in the title of its `column`. `denied` shows the opposite.
    """

    column: Literal[0, 1]
    anywhere: str
    in_title: str
    denied: str
    cure: str


_HZ = r"(?<![a-z/])(?<!per )(?<!sqrt\()(?<!√)(?:hz|hertz|cps)\b(?!\^?-)"
_PER_HZ = r"(?:/ ?\(?|per )(?:hz|hertz)|hz\^?-1(?!/)"
_POWER = rf"{_PER_HZ}|psd|power|densit|dichte|m\^?2/s\^?3"
_SQUARED = r"(?:\)? ?\^?2|[ -]?squared)"
_SI_ACCELERATION = r"(?<![a-z])m ?/ ?s(?:ec)?(?:\^?2|/s)|(?<![a-z])m\^?2 ?[/ *]? ?s\^?-?[34]|\bm s\^?-2"
_IN_G = rf"(?<![a-zμ])g(?:n|'?s|[ -]?rms)?{_SQUARED}(?![\d.])"
_TO_TARGET = (
    "a response spectrum, which gives peaks against the period, and no power spectral density. Give it as the "
    "`target` of a load of records, or give frequencies in Hz and a density per Hz"
)
_MISTAKES = (
    _Mistake(
        1,
        r"(?:response|design|elastic) spectr|antwortspektr|spectral acc|pseudo|\bs[ae] ?[(\[]g[)\]]|\b(?:psa|srs)\b",
        r"^(?:s ?[adev]|psv)\b.*[(\[ ](?:g|[cm]?m(?:/s\^?2?)?)[)\]]?$|^s ?[adev] ?\(t\)|^sa/g",
        _POWER,
        _TO_TARGET,
    ),
    _Mistake(0, r"(?<!return )\bperiod|\bt ?[(\[]s(?:ec)?[)\]]", r"period|^t[n0]?\b", _HZ, _TO_TARGET),
    _Mistake(
        0,
        r"\btime ?[(\[]",
        r"^(?:time|zeit|s|secs?|seconds)\b",
        _HZ,
        "a history in time, and no spectrum. Give frequencies in Hz, and a density per Hz",
    ),
    _Mistake(
        0,
        r"rad(?:ians?)? ?(?:/|per| ) ?s|omega|ω|(?:angular|circular) freq|kreisfreq|pulsation",
        r"^w[n0]?\b|\brad\b",
        _HZ,
        "circular frequencies. Give them in Hz, which is rad/s over 2π, and the density per Hz, which is 2π times one "
        "per rad/s",
    ),
    _Mistake(
        0,
        r"\b(?:[km]hz|[rc]pm|bpm)\b|(?:/ ?|per )min|\bmin\^?-1",
        r"\blog|\bln\b|reduced|normali[sz]ed|dimensionless|strouhal|^[fn] ?\*? ?[a-z] ?/ ?[uv]|wave ?number|\border\b",
        rf"^(?!.*(?:log|\bln\b)).*{_HZ}",
        "frequencies that are not in Hz. Give them in Hz, and the density per Hz",
    ),
    _Mistake(
        1,
        r"(?:/ ?\(?|per \(?)rad",
        r"\((?:w|ω|omega)\)",
        _PER_HZ,
        "a density per rad/s. Multiply it by 2π for one per Hz, or by 4π if it is also two-sided",
    ),
    _Mistake(
        1,
        r"\bdb[a-z]?\b(?! ?(?:/|per) ?(?:oct|dec))|decibel",
        r"\blog|\bln\b",
        r"\blinear\b",
        "logarithms. Give the density itself, which for decibels is the reference times 10^(dB/10)",
    ),
    _Mistake(
        1,
        r"(?:√|sqrt|root|\brt) ?[-(]? ?hz|hz ?\^?[({]?-?(?:0?[.,]5|1[/⁄]2)|amplitude spectral",
        r"sqrt|√",
        rf"{_SQUARED}\)? ?/ ?hz(?! ?\^|1[/⁄]2)",
        "an amplitude density, per √Hz. Square it for the power density",
    ),
    _Mistake(
        1,
        r"(?:two|2|double)[ -]?sided|bilateral|zweiseitig",
        r"(?:two|2|double)[ -]?side",
        r"(?:one|1|single)[ -]?sided|unilateral|einseitig",
        "a two-sided density. Double it for a one-sided one, and keep only the frequencies from 0 up",
    ),
    _Mistake(
        1,
        r"(?:fourier|amplitude) (?:amplitude|spectrum)",
        r"amplitude|magnitude|\bfft\b|\bfas\b|[(\[](?:g|gal|[cm]?m/s\^?2|k?n)(?: (?:rms|peak|pk))?[)\]]",
        _POWER,
        "amplitudes, and no power density. Give the mean square in each band of frequency, over the band's width in Hz",
    ),
    _Mistake(
        1,
        r"\b[fn] ?[*·.]? ?s ?[a-z]?(?:\([fn]\))? ?/ ?(?:σ|sigma|var)",
        r"^[fn] ?[*·] ?(?:s|psd)|^[fn] ?s[a-z]?\([fn]\)|/ ?(?:σ|sigma|var)",
        _PER_HZ,
        "a density that was made dimensionless. Give the density itself, per Hz",
    ),
)
# Of something else than an acceleration: a displacement, a velocity or a force.
_NO_ACCELERATION = (
    rf"(?<![a-z/])(?:[cmμ]?m|in|ft|k?n|pa)(?:/s\))?\^?2(?:/s\^?2)?\)? ?(?:{_PER_HZ})|displacement|velocity|\bforce"
)
_OTHER_UNIT = (
    r"(?<![a-z])(?:[cmμu]m|in|inch|ft|gal|[mμu]g|[km]n|kips?|lbf?|kgf|tf)(?:/s(?:ec)?\^?2)?"
    rf"{_SQUARED} ?(?:/|per |$|[)\]])"
)
# A value in a remark, such as "omega_g = 15.6 rad/s" or "+3 dB", says nothing of the columns.
_VALUE = re.compile(
    r"[^\s,;]+(?: \w)? ?= ?[-+]?\.?\d[^\s,;]*(?: ?(?:rad/s\w*|[km]?hz|db|rpm))?|"
    r"(?<![\w^/.⁄-])[-+]?\d[\d.]* ?(?:rad/s\w*|[km]?hz|db|[rc]pm)"
)


def _simplified(text: str) -> str:
    """In lower case, with plain digits for exponents and blanks for underscores."""
    text = unicodedata.normalize("NFKC", text.replace("Â", "")).lower().replace("**", "^").replace("−", "-")
    return " ".join(re.sub(r'[_"$\\]', " ", text).split())


def _saying(pattern: str, lines: list[str]) -> str:
    """The first of these remarks that has the pattern, or an empty text."""
    return next((line for line in lines if re.search(pattern, _VALUE.sub(" ", _simplified(line)))), "")


def _evidence(mistake: _Mistake, titles: tuple[str, ...], remarks: list[str], source: object) -> str:
    """The title or the remark that shows this mistake, or an empty text. Remarks that say both draw a warning."""
    title = titles[mistake.column] if titles else ""
    if re.search(mistake.denied, _simplified(title)):
        return ""
    if re.search(f"{mistake.anywhere}|{mistake.in_title}", _simplified(title)):
        return title
    remark = _saying(mistake.anywhere, remarks)
    if remark and _saying(mistake.denied, remarks):
        warn(f"{source} was read as Hz and a one-sided power density per Hz. Check that, for it says {quoted(remark)}")
        return ""
    return remark


def refuse_other_tables(titles: tuple[str, ...], remarks: list[str], source: object) -> None:
    """Refuse a file whose two `titles`, or other lines of words, say that it holds something else."""
    for mistake in _MISTAKES:
        if words := _evidence(mistake, titles, remarks, source):
            raise InputError(f"{source}: by {quoted(words)}, the table holds {mistake.cure}.")
    if titles and re.fullmatch(r"s ?[ae]", _simplified(titles[1])) and not _saying(_POWER, remarks):
        warn(f"{source}: {quoted(titles[1])} was read as a power density. A response spectrum belongs in `target`")


def density_factor(titles: tuple[str, ...], remarks: list[str], source: object, ground: bool, si: bool) -> float:
    """What the densities are to be multiplied by, for the unit that the file names.

    `ground` says that they are of an acceleration, and `si` that the model is known to be in metres.
    """
    units = f"{_IN_G}|{_SI_ACCELERATION}|{_OTHER_UNIT}|{_PER_HZ}"
    lines = [titles[1]] if titles and re.search(units, _simplified(titles[1])) else [*titles[1:], *remarks]
    in_si = _saying(_SI_ACCELERATION, lines)
    in_g = _saying(rf"{_IN_G} ?(?:{_PER_HZ}|[*·] ?s\b|hz)", lines) or _saying(_IN_G, list(titles[1:]))
    if in_g and ground and not in_si:
        done = f"{source}: by {quoted(in_g)} the density is in g²/Hz, so it was converted to (m/s²)²/Hz"
        if si:
            note(done)
        else:
            warn(f"{done}. That is right only if the model's lengths are in metres")
        return STANDARD_GRAVITY**2
    if ground and titles and not in_si and re.search(_NO_ACCELERATION, _simplified(titles[1])):
        raise InputError(
            f"{source}: {quoted(titles[1])} is not the density of an acceleration, which a ground load needs. Multiply "
            "that of a velocity by (2πf)², or that of a displacement by (2πf)⁴."
        )
    if other := in_g or _saying(rf"{_OTHER_UNIT}|\b(?:in|units?:?) g\b|[(\[]g(?:/hz|\^?2)?[)\]]", lines):
        warn(f"{source}: the unit in {quoted(other)} was not converted. The density must be in the model's own units")
    return 1.0
