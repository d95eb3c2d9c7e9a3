"""A made-up motion, and writers that lay values out as each format of records does."""

import numpy as np

G = 9.80665


def motion(points=403, seed=0):
    """Smooth noise with a peak of 1, rounded so that every format holds it exactly."""
    values = np.convolve(np.random.default_rng(seed).normal(size=points + 8), np.hanning(9), "valid")
    return (values / np.abs(values).max()).round(3)


def wrapped(values, width, form="{:15.7E}", mark=""):
    rows = (values[start : start + width] for start in range(0, len(values), width))
    return "".join(mark.join(map(form.format, row)) + "\n" for row in rows)


def columns(*series, mark=" ", form="{:.6f}"):
    return "".join(mark.join(map(form.format, row)) + "\n" for row in zip(*series, strict=True))


def peer(values, step=0.01, series="ACCELERATION TIME SERIES IN UNITS OF G", old=False, count=None, more=""):
    count = count or len(values)
    sizes = f"{count}    {step:.4f}    NPTS, DT" if old else f"NPTS= {count:6}, DT= {f'{step:.4f}'[1:]:>7} SEC,"
    return f"PEER RECORD\nNowhere, 1/2/2003, Station #4, 90\n{more}{series}\n{sizes}\n{wrapped(values, 5)}"


def esm(values, step=0.01, kind="ACCELERATION", unit="cm/s^2", count=None):
    header = {
        "EVENT_NAME": "NOWHERE",
        "EVENT_DATE_YYYYMMDD": 20030201,
        "VS30_M/S": 400,
        "SAMPLING_INTERVAL_S": step,
        "NDATA": count or len(values),
        "UNITS": unit,
        "DATA_TYPE": kind,
        "USER5": "",
    }
    return "".join(f"{key}: {value}\n" for key, value in header.items()) + columns(values)


def knet(counts, rate=100, seconds=4):
    header = {
        "Origin Time": "2003/02/01 04:05:00",
        "Lat.": 35.0,
        "Sampling Freq(Hz)": f"{rate}Hz",
        "Duration Time(s)": seconds,
        "Dir.": 4,
        "Scale Factor": "2000(gal)/8000000",
        "Memo.": "",
    }
    return "".join(f"{key:18}{value}\n" for key, value in header.items()) + wrapped(counts, 8, "{:8d} ")


def csmip(channels, step=0.02, new=False, count=None):
    """`channels` maps each one's number to its acceleration in cm/s²."""
    text = ""
    for number, values in channels.items():
        head = f"Corrected accelerogram   1-S2-3.04       Chan {number:2}:  90 Deg     from\nUncorrected accelerogram\n"
        text += (head if new else head.upper()) + "    1    1    3\n      .041      .630\n"
        for name, unit, series in (("accel", "cm/sec2", values), ("veloc", "cm/sec", 0 * values + 7)):
            line = f"{count or len(values):6} points of {name} data equally spaced at {step:.3f} sec"
            old_unit = unit.replace("2", "/sec")
            text += f"{line}, in {unit}. (8f10.5)\n" if new else f"{line}.  (units: {old_unit})\n".upper()
            text += wrapped(series, 8, "{:10.5f}" if new else "{:10.3f}")
        text += f"/&  ----------  END OF DATA FOR CHANNEL {number:2}  ----------\n"
    return text
