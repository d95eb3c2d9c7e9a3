"""Counts and sizes as messages give them."""


def counted(count: int, noun: str) -> str:
    plural = noun + ("es" if noun.endswith("s") else "s")
    return f"{count:,} {noun if count == 1 else plural}"


def name_modes(modes: list[int]) -> str:
    more = f" and {len(modes) - 12} more" if len(modes) > 12 else ""
    return f"{'modes' if len(modes) > 1 else 'mode'} {', '.join(map(str, modes[:12]))}{more}"


def size_text(size: float) -> str:
    unit, name = (1e9, "GB") if size >= 1e9 else (1e6, "MB") if size >= 1e6 else (1e3, "kB")
    return f"{size / unit:.3g} {name}"
