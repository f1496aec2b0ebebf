"""Times and durations, as the nanoseconds that the API takes."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta
from fractions import Fraction
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from freshet._errors import InvalidArgumentError

Time: TypeAlias = datetime | date | np.datetime64 | str | int | float
Duration: TypeAlias = timedelta | str
TimeUnit: TypeAlias = Literal["s", "ms", "us", "ns"]

NO_TIME = -(2**63)
_UNITS = {"d": 86_400 * 10**9, "h": 3600 * 10**9, "m": 60 * 10**9, "s": 10**9, "ms": 10**6, "us": 1000, "ns": 1}


def duration_nanoseconds(duration: Duration) -> int:
    nanoseconds = 0
    if isinstance(duration, timedelta):
        nanoseconds = duration // timedelta(microseconds=1) * 1000
    elif isinstance(duration, str) and (match := re.fullmatch(r"(\d+(?:\.\d+)?)([a-z]+)", duration)):
        nanoseconds = int(Fraction(match[1]) * _UNITS.get(match[2], 0))
    if not 0 < nanoseconds < 2**63:
        raise InvalidArgumentError(f"{duration!r} is not a positive timedelta, or a duration like '20s', '1h' or '7d'")
    return nanoseconds


def _scale(greatest: float, unit: TimeUnit | None) -> int:
    """Without a unit, the coarsest in which the number is before the year 2286, as on the command line."""
    if unit is None:
        return next((_UNITS[each] for each in ("s", "ms", "us") if greatest * _UNITS[each] < 1e19), 1)
    if unit not in ("s", "ms", "us", "ns"):
        raise InvalidArgumentError(f"{unit!r} is not one of s, ms, us, ns")
    return _UNITS[unit]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)


def time_nanoseconds(time: Any, unit: TimeUnit | None = None) -> int:
    """A time without a zone is UTC."""
    return _nanoseconds(time, _scale(abs(float(time)) if _is_number(time) else 0, unit))


def _parse(text: str) -> tuple[datetime, int]:
    """Also gives the nanoseconds, which datetime drops."""
    if re.fullmatch(r"[\d.]{9,}", text):
        raise ValueError  # It might pass for a date with a digit before its time.
    digits = re.search(r"[.,]\d{6}(\d{1,3})", text)
    return datetime.fromisoformat(text), int(digits[1].ljust(3, "0")) if digits else 0


def _from_numbers(numbers: NDArray[Any], scale: int) -> NDArray[np.int64]:
    greatest = float(np.abs(numbers.astype(np.float64)).max(initial=0))
    if greatest * scale >= 2**63:
        raise InvalidArgumentError(f"the time {greatest} is outside the years 1678 to 2261; see time_unit")
    whole = numbers.astype(np.int64)
    if numbers.dtype.kind != "f":
        return whole * scale
    # Digits finer than a float can hold are noise.
    step = 10.0 ** np.ceil(np.log10(np.maximum(np.spacing(np.abs(numbers)).astype(np.float64) * scale, 1)))
    return np.asarray(whole * scale + (np.round((numbers - whole) * scale / step) * step).astype(np.int64))


def _nanoseconds(time: Any, scale: int) -> int:
    if time is None or type(time).__name__ == "NAType" or time != time:
        return NO_TIME
    if isinstance(time, float | np.floating):
        return int(_from_numbers(np.array([time]), scale)[0])
    try:
        if _is_number(time):
            nanoseconds = int(time) * scale
        elif isinstance(time, np.datetime64):
            return int(time_array(np.array([time]), None)[0])
        else:
            time, rest = _parse(time) if isinstance(time, str) else (time, getattr(time, "nanosecond", 0))
            time = time if isinstance(time, datetime) else datetime.combine(time, datetime.min.time())
            since = (time if time.tzinfo else time.replace(tzinfo=UTC)) - datetime(1970, 1, 1, tzinfo=UTC)
            nanoseconds = since // timedelta(microseconds=1) * 1000 + rest
    except (TypeError, ValueError):
        raise InvalidArgumentError(f"{time!r} is not a datetime, an ISO 8601 date or a number since 1970") from None
    if abs(nanoseconds) >= 2**63:
        raise InvalidArgumentError(f"the time {time!r} is outside the years 1678 to 2261; see time_unit")
    return int(nanoseconds)


def time_array(times: Iterable[Any], unit: TimeUnit | None) -> NDArray[np.int64]:
    # A pandas column with a zone has its values in UTC.
    array = np.asarray(getattr(times, "values", times)) if hasattr(times, "dtype") else np.fromiter(times, object)
    if array.dtype.kind == "M":
        years = array[~np.isnat(array)].astype("datetime64[Y]").astype(np.int64) + 1970
        if np.any((years < 1678) | (years > 2261)):
            raise InvalidArgumentError("a time is outside the years 1678 to 2261")
        return array.astype("datetime64[ns]").astype(np.int64)
    if array.dtype.kind not in "iuf":
        greatest = max((abs(float(time)) for time in array if _is_number(time) and time == time), default=0)
        scale = _scale(greatest, unit)
        return np.fromiter((_nanoseconds(time, scale) for time in array), np.int64, len(array))
    missing = array != array
    known = np.where(missing, 0, array)
    scale = _scale(float(np.abs(known.astype(np.float64)).max(initial=0)), unit)
    return np.where(missing, NO_TIME, _from_numbers(known, scale))
