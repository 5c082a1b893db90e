"""A device's sample clock, measured against the host's.

Data arrives late by a varying amount and never early, so the true line runs along the bottom of
the arrival times: an edge of their lower convex hull (Moon, Skelly and Towsley's method for
network delays, INFOCOM 1999).
"""

import statistics
from collections import deque

BUCKET = 0.5  # real s; only the promptest arrival of each is kept
MEMORY = 1200  # buckets; a crystal's rate wanders with temperature
SETTLED = 30.0  # real s before a small rate error can be told from a change of latency
LEAST_SLIP = 0.05  # real s; a smaller step could be a change of latency

Point = tuple[int, float]


def _slope(a: Point, b: Point) -> float:
    return (b[1] - a[1]) / (b[0] - a[0])


def _lower_edge(points: list[Point]) -> tuple[Point, Point]:
    """The edge of the lower hull that lies under the middle point."""
    hull: list[Point] = []
    for point in points:
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    middle = points[len(points) // 2][0]
    right = next(i for i in range(1, len(hull)) if hull[i][0] >= middle)
    return hull[right - 1], hull[right]


class ClockFit:
    """Sample `n` was taken at `origin + n * period`.

    `slip` becomes the seconds of samples that have gone missing with no mark, if any do.
    """

    def __init__(self, rate: float, speed: float = 1.0) -> None:
        self._nominal, self._speed = 1 / rate, speed
        self._points: deque[Point] = deque(maxlen=MEMORY)  # index, lateness by the nominal rate
        self._buckets, self._bucket_ends = 0, -1e18
        self.origin, self.period = 1e18, self._nominal
        self.slip = 0.0

    def time(self, index: int) -> float:
        return self.origin + index * self.period

    def add(self, index: int, arrival: float) -> None:
        """Sample `index`, later than any before it, had come by `arrival`."""
        point = (index, arrival - index * self._nominal)
        if arrival >= self._bucket_ends:
            self._refit()
            self._bucket_ends = arrival + BUCKET * self._speed
            self._points.append(point)
        elif point[1] < self._points[-1][1]:
            self._points[-1] = point
        self.origin = min(self.origin, arrival - index * self.period)

    def _find_slip(self, points: list[Point]) -> None:
        """A delay is made up, and a wrong rate makes a ramp; only a loss makes a lasting step."""
        late = [lateness - (self.period - self._nominal) * index for index, lateness in points]
        step = min(late[4:]) - min(late[:4])
        is_flat = max(late[4:]) - min(late[4:]) < step / 4
        if is_flat and step > max(LEAST_SLIP * self._speed, 3 * self.period):
            self.slip = step

    def _refit(self) -> None:
        self._buckets += 1
        if len(self._points) >= 8:
            self._find_slip([self._points[i] for i in range(-8, 0)])
        # One more point adds little to a long fit, which is also the dearest to redo.
        if len(self._points) < 5 or self._buckets % (1 + len(self._points) // 50):
            return
        points = list(self._points)
        slope = _slope(*_lower_edge(points))
        above = [late - slope * index for index, late in points]
        scatter = statistics.median(above) - min(above)
        count = points[-1][0] - points[0][0]
        drift, span = abs(slope) * count, count * (self._nominal + slope)
        is_plain = drift > max(0.1 * self._speed, 10 * scatter, 2 * self._nominal)
        is_settled = span > SETTLED * self._speed and drift > max(1e-3 * self._speed, scatter)
        if not (is_plain or is_settled):
            slope = 0.0
        self.period = self._nominal + slope
        self.origin = min(late - slope * index for index, late in points)
