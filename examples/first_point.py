"""A private point in the convex hull of 3,376 airports.

The data is from OurAirports (public domain), as shipped by vega_datasets.
"""

from vega_datasets import local_data

import privhull_rs as ph
from privhull_rs import geometry

airports = local_data.airports()[["latitude", "longitude"]]
release = ph.interior_point(airports, epsilon=1, bounds=[(-90, 90), (-180, 180)])
print(release)

# This check is not private: it is for the data's owner.
depth = geometry.depth(release.exact, airports, step=release.step)
print(f"Every halfplane through it holds at least {depth} of the {len(airports)} airports.")
