"""The Wageningen B-series at a Reynolds number of 2e6.

The coefficients are those of Oosterveld and van Oossanen (1975), as given by Bernitsas, Ray and
Kinley (1981); they were taken at second hand from T. I. Fossen's Marine Systems Simulator.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from towlab.analysis.propulsion.curves import Curve, OpenWaterCurves
from towlab.analysis.results import DataError
from towlab.analysis.uncertain import Uncertain

Terms = Sequence[Mapping[tuple[int, int, int], float]]

# For each power of J: {(power of P/D, power of A_E/A_0, power of Z): coefficient}
_THRUST: Terms = (
    {  # J^0
        (0, 0, 0): 0.00880496, (0, 0, 1): 0.0144043, (0, 0, 2): -0.000606848,
        (0, 1, 1): -0.0125894, (0, 1, 2): 0.000690904, (0, 2, 0): -0.0507214,
        (1, 0, 0): 0.166351, (1, 0, 1): 0.0143481, (2, 0, 0): 0.158114,
        (2, 1, 0): 0.415437, (2, 2, 1): -0.00410798, (3, 0, 0): -0.133698,
        (3, 0, 1): -0.00841728, (3, 1, 1): -0.0317791, (3, 1, 2): 0.00421749,
        (3, 2, 2): -0.00146564, (6, 0, 0): 0.00638407,
    },
    {  # J^1
        (0, 0, 0): -0.204554, (0, 0, 2): -0.0049819, (0, 1, 1): 0.0109689,
        (0, 2, 1): 0.018604, (1, 0, 1): 0.0606826, (1, 1, 0): -0.481497,
        (2, 0, 2): -0.00163652, (3, 0, 1): 0.0168424, (6, 0, 2): -0.000328787,
        (6, 2, 0): 0.010465,
    },
    {  # J^2
        (0, 0, 1): -0.0530054, (0, 0, 2): 0.0025983, (0, 1, 0): -0.147581,
        (0, 2, 0): 0.0854559, (6, 0, 0): -0.00132718, (6, 0, 2): 0.000116502,
        (6, 2, 0): -0.00648272,
    },
    {  # J^3
        (0, 0, 2): -0.000560528, (0, 1, 0): 0.168496, (0, 2, 0): -0.0504475,
        (3, 0, 1): -0.00102296, (6, 1, 2): 0.0000565229,
    },
)  # fmt: skip
_TORQUE: Terms = (
    {  # J^0
        (0, 0, 0): 0.00379368, (0, 2, 0): 0.015896, (0, 2, 2): -0.0001843,
        (1, 0, 1): 0.00513696, (1, 1, 0): -0.0408811, (1, 2, 0): -0.0502782,
        (2, 0, 0): 0.00344778, (2, 1, 0): 0.188561, (2, 1, 1): -0.0269403,
        (2, 1, 2): 0.00155334, (2, 2, 1): 0.0126803, (3, 1, 0): 0.0161886,
        (3, 2, 0): -0.0397722, (3, 2, 2): -0.000425399, (6, 0, 1): -0.000313912,
        (6, 1, 1): -0.00142121, (6, 1, 2): 0.000302683, (6, 2, 0): -0.00350024,
        (6, 2, 1): 0.00334268, (6, 2, 2): -0.0004659,
    },
    {  # J^1
        (0, 0, 1): -0.00370871, (0, 1, 2): 0.000269551, (0, 2, 0): 0.0471729,
        (0, 2, 1): -0.00383637, (1, 0, 0): -0.032241, (1, 0, 1): 0.0209449,
        (1, 0, 2): -0.00183491, (1, 1, 0): -0.108009, (1, 1, 1): 0.00438388,
        (3, 1, 0): 0.00318086, (6, 2, 2): 0.0000554194,
    },
    {  # J^2
        (0, 0, 0): 0.00886523, (0, 1, 1): -0.00723408, (0, 1, 2): 0.00083265,
        (1, 0, 1): 0.00474319, (1, 1, 0): -0.0885381, (2, 2, 0): 0.0417122,
        (3, 2, 1): -0.00318278,
    },
    {  # J^3
        (0, 0, 1): -0.0106854, (0, 1, 0): 0.0558082, (0, 1, 1): 0.0035985,
        (0, 2, 0): 0.0196283, (1, 2, 0): -0.030055, (2, 0, 2): 0.000112451,
        (3, 0, 1): 0.00110903, (3, 2, 2): 0.0000869243, (6, 0, 2): -0.0000297228,
    },
)  # fmt: skip


def b_series(blades: int, area_ratio: float, pitch_ratio: float) -> OpenWaterCurves:
    """The curves from J = 0 to zero thrust. A propeller outside the series is refused."""
    for name, value, low, high in (
        ("blades", blades, 2, 7),
        ("area ratio", area_ratio, 0.3, 1.05),
        ("pitch ratio", pitch_ratio, 0.5, 1.4),
    ):
        if not low <= value <= high:
            raise DataError(
                f"the Wageningen B-series covers {name} {low} to {high}, not {value:g}, and is "
                "not extrapolated"
            )

    def curve(terms: Terms) -> Curve:
        by_power = [
            sum(c * pitch_ratio**p * area_ratio**a * blades**z for (p, a, z), c in power.items())
            for power in terms
        ]
        return Curve(Uncertain.of(by_power))

    kt, kq = curve(_THRUST), curve(_TORQUE)
    roots = kt.polynomial.roots()
    zero_thrust = roots[(np.abs(roots.imag) < 1e-9) & (roots.real > 0)].real.min()
    return OpenWaterCurves(kt, kq, 0.0, float(zero_thrust))
