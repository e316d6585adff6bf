"""Time stamps as nodes. The solvers see the seconds since the first of them."""

import datetime
import numbers
import sys
from typing import Any, NamedTuple

import numpy as np

_SECOND = np.timedelta64(1, "s")
# Derived: nanoseconds in 64 bits reach 292 years from 1970, and so does a difference of them.
_MOST_SECONDS_IN_NS = 9e9


class Times(NamedTuple):
    array: np.ndarray  # of datetime64, in UTC if there is a zone, or of timedelta64
    zone: Any


def _plain(stamp: Any) -> Any:
    """A time of Python or pandas as one of NumPy."""
    if hasattr(stamp, "to_numpy"):
        return stamp.to_numpy()
    if isinstance(stamp, datetime.timedelta):
        return np.timedelta64(stamp)
    if getattr(stamp, "tzinfo", None):
        stamp = stamp.astimezone(datetime.UTC).replace(tzinfo=None)
    return np.datetime64(stamp)


def as_times(data: Any) -> Times | None:
    """None if `data` holds no dates, times or durations."""
    if zone := getattr(getattr(data, "dtype", None), "tz", None):
        index = data.to_index() if hasattr(data, "dims") else data
        return Times(sys.modules["pandas"].DatetimeIndex(index).tz_convert(None).to_numpy(), zone)
    first = data
    while isinstance(first, list | tuple) and first:
        first = first[0]
    # Arrays of other libraries hold numbers, and may not be convertible.
    if hasattr(first, "dtype") and getattr(first.dtype, "kind", None) not in ("m", "M", "O"):
        return None
    if isinstance(first, numbers.Real) and not isinstance(first, np.timedelta64):
        return None
    array = np.asarray(data)
    if array.dtype == object and array.size:
        if not isinstance(array.flat[0], datetime.date | datetime.timedelta):
            return None
        zone = next((x.tzinfo for x in array.flat if getattr(x, "tzinfo", None)), None)
        array = np.array([*map(_plain, array.flat)]).reshape(array.shape)
    if array.dtype.kind not in "mM":
        return None
    has_months = np.datetime_data(array.dtype)[0] in ("Y", "M") and array.dtype.kind == "M"
    return Times(array.astype("datetime64[D]") if has_months else array, zone)


class Clock(NamedTuple):
    """What x = 0 means. Its unit, nanoseconds or microseconds, is that of the results."""

    origin: Any
    zone: Any

    def __hash__(self) -> int:
        return hash(self.origin)  # some libraries' zones have none

    @staticmethod
    def of(nodes: Times) -> "Clock":
        kind = nodes.array.dtype.kind
        zero = np.zeros((), f"{kind}8[s]")[()]
        known = nodes.array[~np.isnat(nodes.array)]
        first, last = (known.min(), known.max()) if known.size else (zero, zero)
        start, end = (first - zero) / _SECOND, (last - zero) / _SECOND
        unit = "ns" if max(abs(start), abs(end), end - start) < _MOST_SECONDS_IN_NS else "us"
        return Clock(first.astype(f"{kind}8[{unit}]"), nodes.zone)

    def seconds(self, times: Times) -> np.ndarray:
        if times.array.dtype.kind != self.origin.dtype.kind:
            raise TypeError("dates and durations cannot be mixed. Add a start to the durations.")
        # Whole seconds are taken off first, so that a date far from the nodes cannot overflow.
        whole = f"{self.origin.dtype.kind}8[s]"
        own, origin = times.array.astype(whole), self.origin.astype(whole)
        rest = (times.array - own) - (self.origin - origin)
        carry = np.where(np.isnat(rest), 0, rest).astype(rest.dtype) // _SECOND * _SECOND
        return np.asarray((own - origin + carry) / _SECOND + (rest - carry) / _SECOND)

    def taken_from(self, other: "Clock", seconds: Any) -> Any:
        """By way of the time stamps if it can, so that one which two splines share stays equal."""
        if isinstance(seconds, np.ndarray):
            return self.seconds(Times(other.times(seconds), None))
        return seconds + float(self.seconds(Times(np.asarray(other.origin), None)))

    def read(self, data: object, name: str) -> np.ndarray:
        """A point or an end of an interval, in seconds."""
        if isinstance(data, float) and np.isinf(data):
            return np.array(data)
        times = as_times(self._parsed(data) if isinstance(data, str) else data)
        if times is None:
            raise TypeError(f"the nodes are time stamps, so {name} must be too")
        # Beside a zone, NumPy's times are in UTC, as the results are.
        is_zoned = times.zone is not None or (self.zone and type(data).__module__ == "numpy")
        if bool(is_zoned) != (self.zone is not None):
            raise TypeError(
                f"{name} and the nodes must both have a time zone, or neither. See pandas' "
                "tz_localize."
            )
        return self.seconds(times)

    def _parsed(self, text: str) -> object:
        """A time without an offset is in the zone of the nodes."""
        if self.origin.dtype.kind == "m":
            raise TypeError(f"{text!r} must be a timedelta, since the nodes are durations")
        if self.zone is None:
            return np.datetime64(text)
        stamp = datetime.datetime.fromisoformat(text)
        if stamp.tzinfo or not hasattr(self.zone, "localize"):
            return stamp.replace(tzinfo=stamp.tzinfo or self.zone)
        return self.zone.localize(stamp)  # as pytz needs

    def times(self, seconds: np.ndarray) -> np.ndarray:
        """Rounds to the decimal places that float64 holds, so a node comes back as it was given."""
        tick = np.ones((), f"m8[{np.datetime_data(self.origin.dtype)[0]}]")
        known, each_second = np.nan_to_num(seconds), _SECOND / tick
        blur = np.maximum(2 * np.spacing(abs(known)) * each_second, 1)
        step, whole = 10 ** np.ceil(np.log10(blur)), np.floor(known)
        ticks = np.rint((known - whole) * each_second / step) * step
        found = self.origin + whole.astype(np.int64) * _SECOND + ticks.astype(np.int64) * tick
        return np.where(np.isnan(seconds), np.array("NaT", self.origin.dtype), found)
