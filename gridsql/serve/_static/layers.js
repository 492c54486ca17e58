// The clusters or the cells. MapLibre keeps tiles, and blanks a source that is told to load them again. So each move
// adds a new source, unseen, which takes the place of the old one when it has loaded.
//
// A tile cannot hold a point that is past its edge, as a cluster's mean may be. So clusters are drawn from a GeoJSON
// source, at the `lng` and `lat` that the tiles give.

import { $, reason, say, short } from "./common.js";
import { countLabel } from "./labels.js";

const COLOURS = ["#f7e27f", "#fdcb5f", "#fdab48", "#fd8d3c", "#f0523a", "#b5164e"];
// The share of the values in view that lie below each colour. Most of the range goes to the few that are large.
const SHARES = [0, 0.3, 0.6, 0.82, 0.96, 1];
const NOT_A_NUMBER = "#9aa5ad";
const COUNT = ["get", "count"];
const EDGE = 85.05;

const UNSEEN = {
  clusters: { type: "circle", paint: { "circle-opacity": 0 } },
  cells: { type: "fill", paint: { "fill-opacity": 0, "fill-antialias": false } },
};
const CIRCLES = {
  id: "circles",
  source: "clusters",
  type: "circle",
  layout: { "circle-sort-key": COUNT },
  paint: {
    "circle-radius": ["interpolate", ["linear"], ["log10", COUNT], 0, 5, 0.3, 9, 3, 15, 7, 26],
    "circle-opacity": 0.92,
    "circle-stroke-color": "#33475ab3",
    "circle-stroke-width": 0.7,
  },
};
const COUNTS = {
  id: "counts",
  source: "clusters",
  type: "symbol",
  filter: [">", COUNT, 1],
  layout: { "icon-image": countLabel, "icon-padding": 0, "symbol-sort-key": ["-", COUNT] },
};

const points = (features) => ({
  type: "FeatureCollection",
  features: features.map(({ properties }) => ({
    type: "Feature",
    properties,
    geometry: { type: "Point", coordinates: [properties.lng, Math.max(-EDGE, Math.min(properties.lat, EDGE))] },
  })),
});

// JSON, by which GeoJSON reaches MapLibre, has no NaN or infinity.
const spelled = ({ properties }) => ({
  properties: Object.fromEntries(Object.entries(properties).map(([key, n]) => [key, Number.isFinite(n) ? n : `${n}`])),
});

/** An expression that spreads the colours over a property's values, which are sorted. */
function colours(property, values) {
  const stops = SHARES.map((share) => values[Math.round(share * (values.length - 1))]);
  const pairs = stops.flatMap((stop, i) => (i && stop === stops[i - 1] ? [] : [stop, COLOURS[i]]));
  if (pairs.length > 2) pairs[pairs.length - 1] = COLOURS.at(-1);
  const value = ["to-number", ["get", property], 0];
  const ramp = pairs.length > 2 ? ["interpolate", ["linear"], value, ...pairs] : COLOURS[3];
  return ["match", ["to-string", ["get", property]], ["NaN", "Infinity", "-Infinity"], NOT_A_NUMBER, ramp];
}

export class Layers {
  #map;
  #shown = null;
  #loading = null;
  #made = 0;
  #colours = COLOURS[0];

  constructor(map) {
    this.#map = map;
    map.addSource("clusters", { type: "geojson", data: points([]), maxzoom: 22 }).addLayer(CIRCLES).addLayer(COUNTS);
    $("ramp").style.background = `linear-gradient(to right, ${COLOURS})`;
    // A tile that fails gives no event but its error, so this looks after each frame.
    map.on("render", () => this.#loading && !map.isMoving() && map.isSourceLoaded(this.#loading.id) && this.#swap());
    map.on("movestart", () => $("map").setAttribute("aria-busy", "true"));
    map.on("idle", () => this.#loading || $("map").setAttribute("aria-busy", "false"));
    map.on("error", async ({ sourceId, error }) => {
      if (sourceId === "background") return say("The background map does not load.", true);
      if (!sourceId) return console.error(error);
      if (sourceId !== this.#loading?.id) return;
      this.#loading.failed = true;
      map.triggerRepaint();
      say(reason(error.status, await error.body?.text()), true);
    });
  }

  /** Reads the tiles in view again. */
  load(name, query) {
    this.#remove(this.#loading);
    const id = `rows ${++this.#made}`;
    const tiles = [`${new URL(name, location.href)}/{z}/{x}/{y}.mvt${query}`];
    this.#map.addSource(id, { type: "vector", tiles, maxzoom: 22 });
    this.#map.addLayer({ ...UNSEEN[name], id, source: id, "source-layer": name }, "degrees");
    if (name === "cells") this.#map.setPaintProperty(id, "fill-color", this.#colours);
    this.#loading = { id, name, query };
    $("map").setAttribute("aria-busy", "true");
    say("Loading…");
  }

  /** The top feature near a pixel, with the layer and the filter that it was counted under. */
  at({ x, y }) {
    if (!this.#shown) return null;
    const { id, name, query } = this.#shown;
    const find = (where) => this.#map.queryRenderedFeatures(where, { layers: [name === "cells" ? id : "circles"] });
    const under = find([x, y]);
    const near = under.length ? under : find([[x - 4, y - 4], [x + 4, y + 4]]);
    const [feature] = near.sort((a, b) => b.properties.count - a.properties.count);
    return feature ? { name, query, properties: feature.properties } : null;
  }

  /** Spreads the colours over the values in view. */
  recolour() {
    if (!this.#shown) return;
    const { id, name, inView } = this.#shown;
    const measure = $("measure").value;
    const values = inView.map((properties) => properties[measure]).filter(Number.isFinite);
    values.sort((a, b) => a - b);
    this.#colours = colours(measure, values);
    if (name === "cells") this.#map.setPaintProperty(id, "fill-color", this.#colours);
    else this.#map.setPaintProperty("circles", "circle-color", this.#colours);
    $("least").textContent = values.length ? short(values[0]) : "";
    $("most").textContent = values.length ? short(values.at(-1)) : "";
  }

  #swap() {
    const { id, name, failed } = this.#loading;
    const inView = this.#map.queryRenderedFeatures({ layers: [id] }).map((feature) => feature.properties);
    const clusters = this.#map.querySourceFeatures(id, { sourceLayer: "clusters" });
    this.#remove(this.#shown);
    [this.#shown, this.#loading] = [{ ...this.#loading, inView }, null];
    this.#map.getSource("clusters").setData(points(clusters.map(spelled)));
    if (name === "cells") this.#map.setPaintProperty(id, "fill-opacity", 0.85);
    else this.#remove(this.#shown);
    this.recolour();
    if (!failed) say(inView.length ? `Click a ${name.slice(0, -1)} for its rows.` : "No rows here.");
  }

  #remove(source) {
    if (source && this.#map.getSource(source.id)) this.#map.removeLayer(source.id).removeSource(source.id);
  }
}
