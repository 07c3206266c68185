"""Write a project of many synthetic regions that has net migration, by single year of age.

python benchmarks/net_regions.py REGIONS FOLDER [PARENTS]

With no parents, the country is put together from provinces of 100 regions, which the project does not name.
"""

import sys
from pathlib import Path

import numpy as np

from mrpop.synthetic import write_provinces
from mrpop.synthetic.country import demo_settings

PROVINCE = 100


def write(regions: int, folder: Path, parents: int = 0) -> None:
    areas = [len(own) for own in np.array_split(range(regions), parents or -(-regions // PROVINCE))]
    settings = {key: value for key, value in demo_settings(areas[0]).items() if key != "regions"}
    write_provinces(areas, folder, nested=bool(parents), **settings)


if __name__ == "__main__":
    write(int(sys.argv[1]), Path(sys.argv[2]), *map(int, sys.argv[3:]))
