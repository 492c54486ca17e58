"""Lambert's azimuthal equal-area projection, in which a region is drawn."""

import numpy as np

from gridsql.projections.catalog import Projection
from gridsql.projections.sphere import Floats, Pair, turn

# No window reaches this many degrees of longitude from the centre. Beyond them the map is squeezed, which keeps it
# from the antipode, whose image would be the whole rim.
_TRUE_TO = 140


class EqualArea(Projection):
    """It is centred on (0°, 0°) of the rotated sphere."""

    @property
    def half_equator(self) -> float:
        return 2.0

    def forward(self, lng: Floats, lat: Floats) -> Pair:
        across, up = np.radians((lng + np.clip(lng, -_TRUE_TO, _TRUE_TO)) / 2), np.radians(lat)
        stretch = self.y_scale * np.sqrt(2 / (1 + np.cos(up) * np.cos(across)))
        return turn(stretch * np.cos(up) * np.sin(across), stretch * np.sin(up), self.angle)

    def inverse(self, x: Floats, y: Floats) -> Pair:
        x, y = turn(x / self.y_scale, y / self.y_scale, -self.angle)
        chord2 = x * x + y * y
        shrink = np.sqrt(1 - chord2 / 4)
        return np.degrees(np.arctan2(x * shrink, 1 - chord2 / 2)), np.degrees(np.arcsin(np.clip(y * shrink, -1, 1)))
