"""Standard sea spectra, in m²/Hz against Hz."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from towlab.analysis.results import Floats

Shape = Literal["pierson-moskowitz", "ittc", "jonswap"]
NAMES: dict[Shape, str] = {
    "pierson-moskowitz": "Pierson-Moskowitz",
    "ittc": "ITTC",
    "jonswap": "JONSWAP",
}


def developed_period(hs: float) -> float:
    """Tp of a fully developed sea: Pierson and Moskowitz's α = 0.0081 makes it 5.00 √Hs."""
    return float(5.0 * np.sqrt(hs))


@dataclass(frozen=True)
class Sea:
    """Given Hs and Tp, the ITTC (Bretschneider) and Pierson-Moskowitz spectra are one curve.

    JONSWAP multiplies it by a peak of height `gamma` and is scaled back to the same Hs.
    """

    shape: Shape
    hs: float
    tp: float
    gamma: float = 3.3

    def _form(self, ratio: Floats) -> Floats:
        ratio = np.maximum(ratio, 0.1)  # the form underflows to zero well above this
        width = np.where(ratio <= 1, 0.07, 0.09)
        gamma = self.gamma if self.shape == "jonswap" else 1.0
        peak = gamma ** np.exp(-((ratio - 1) ** 2) / (2 * width**2))
        form: Floats = ratio**-5 * np.exp(-1.25 / ratio**4) * peak
        return form

    def density(self, frequency: Floats) -> Floats:
        ratio = np.geomspace(0.3, 40, 3000)
        area = float(np.trapezoid(self._form(ratio), ratio))
        return self.hs**2 / 16 * self.tp * self._form(frequency * self.tp) / area
