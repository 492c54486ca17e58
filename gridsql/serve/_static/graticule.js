// Lines of longitude and latitude, so that a map with no background still says where it is.

import { label } from "./labels.js";

const STEPS = [30, 10, 5, 2, 1].concat([1, 2, 3, 4, 5].flatMap((power) => [5, 2, 1].map((n) => n / 10 ** power)));
const LEAST_PIXELS = 80;
const EDGE = 85.051;

const feature = (type, coordinates, properties = {}) => ({ type: "Feature", properties, geometry: { type, coordinates } });
const wrap = (lng) => lng - 360 * Math.round(lng / 360);

function name(degrees, sides) {
  const size = Math.abs(Number(degrees.toFixed(5)));
  return `${size}°${size % 180 ? sides[degrees > 0 ? 0 : 1] : ""}`;
}

function lines(map) {
  const perDegree = (512 * 2 ** map.getZoom()) / 360;
  const step = STEPS.findLast((each) => each * perDegree >= LEAST_PIXELS) ?? STEPS[0];
  const [[west, south], [east, north]] = map.getBounds().toArray();
  const [width, height] = [east - west, north - south];
  const multiples = (low, high) => {
    const first = Math.ceil(low / step);
    return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
  };
  // They reach a screen past each side, for the next drag.
  const [left, right] = width > 120 ? [-180, 180] : [west - width, east + width];
  const [bottom, top] = [Math.max(south - height, -EDGE), Math.min(north + height, EDGE)];
  const features = [];
  for (const lng of multiples(left, right)) {
    features.push(feature("LineString", [[lng, bottom], [lng, top]]));
    const at = Math.min(map.unproject([0, 10]).lat, 84.5);
    features.push(feature("Point", [lng, at], { image: label(name(wrap(lng), "EW"), "faint") }));
  }
  for (const lat of multiples(bottom, top)) {
    features.push(feature("LineString", [[left, lat], [right, lat]]));
    features.push(feature("Point", [east - 34 / perDegree, lat], { image: label(name(lat, "NS"), "faint") }));
  }
  return { type: "FeatureCollection", features };
}

export function addGraticule(map) {
  map.addSource("graticule", { type: "geojson", data: lines(map), maxzoom: 22 });
  map.addLayer({ id: "graticule", source: "graticule", type: "line", paint: { "line-color": "#d5dde3" } });
  map.addLayer({
    id: "degrees",
    source: "graticule",
    type: "symbol",
    filter: ["has", "image"],
    layout: { "icon-image": ["get", "image"] },
  });
  map.on("moveend", () => map.getSource("graticule").setData(lines(map)));
}
