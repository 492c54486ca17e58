import numpy as np

from gridsql import beidou
from gridsql._files.write.bounds import locate_many


def test_many_codes_give_what_each_does_alone():
    random = np.random.default_rng(1)
    points = [*random.uniform((-180, -88), (180, 88), (100, 2)).tolist(), (-180, 0), (179.99999999, -1e-9), (-1e-9, 0)]
    codes = [beidou.encode(lng, lat, level) for lng, lat in points for level in range(1, 11)]
    assert locate_many(codes).tolist() == [[*beidou.center(code), *beidou.bounds(code)] for code in codes]


def test_other_values_are_left_to_the_codecs():
    assert np.isnan(locate_many(["N000", "n50j", "N50J\n", "N50J4", "北", None, 5])).all()
