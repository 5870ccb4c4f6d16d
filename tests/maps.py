"""Small synthetic maps whose right reading is known."""

import geopandas as gpd
import shapely

UTM, EAST, NORTH = 25832, 500_000, 6_650_000  # at 60 degrees north, where Web Mercator doubles lengths


def square(x, y, side):
    return shapely.box(EAST + x, NORTH + y, EAST + x + side, NORTH + y + side)


def layer(rows, crs=UTM):
    """Rows of (x, y, side, columns)."""
    return gpd.GeoDataFrame(
        [row[3] for row in rows], geometry=[square(*row[:3]) for row in rows], crs=UTM
    ).to_crs(crs)


def osm(rows, streets=()):
    """Rows of (x, y, side, tags). A side of 0 is a point, and the tag `broken` leaves a corner out of the
    file. A street is a list of (x, y).
    """
    nodes, ways = [], []
    for number, ((_, _, side, tags), shape) in enumerate(
        zip(rows, layer(rows, 4326).geometry, strict=True), 1
    ):
        text = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        corners = shapely.get_coordinates(shape)[: 4 if side else 1]
        for i, (lon, lat) in enumerate(corners[: 3 if "broken" in tags else 4]):
            nodes.append(
                f'<node id="{10 * number + i}" lat="{lat:.7f}" lon="{lon:.7f}">{"" if side else text}</node>'
            )
        if side:
            refs = "".join(f'<nd ref="{10 * number + i % 4}"/>' for i in range(5))
            ways.append(f'<way id="{number}">{refs}{text}</way>')
    for number, street in enumerate(streets, 1):
        ids = range(10**6 * number, 10**6 * number + len(street))
        points = gpd.GeoSeries([shapely.Point(EAST + x, NORTH + y) for x, y in street], crs=UTM).to_crs(4326)
        nodes += [
            f'<node id="{i}" lat="{at.y:.7f}" lon="{at.x:.7f}"/>' for i, at in zip(ids, points, strict=True)
        ]
        refs = "".join(f'<nd ref="{i}"/>' for i in ids)
        ways.append(f'<way id="{ids[0]}">{refs}<tag k="highway" v="residential"/></way>')
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n'
        + "\n".join(nodes + ways)
        + "\n</osm>\n"
    )


def street(houses=20, **tags):
    return [(20 * i, 0, 10, tags or {"building": "yes"}) for i in range(houses)]
