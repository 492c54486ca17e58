// The clusters or the cells. MapLibre keeps tiles, and blanks a source that is told to load them again. So each move
// adds a new source, unseen, which takes the place of the old one when it has loaded.

import { $, reason, say, short } from "./common.js";
import { countLabel } from "./labels.js";

const COLOURS = ["#fbe08a", "#a8d88f", "#4fbcaa", "#2f8fb8", "#3d55a5", "#45196e"];
const NOT_A_NUMBER = "#9aa5ad";
const COUNT = ["get", "count"];

// Each layer, with the paint that gives its colour and the paint that makes it seen.
const DRAWN = {
  clusters: [
    {
      type: "circle",
      layout: { "circle-sort-key": COUNT },
      paint: {
        "circle-radius": ["interpolate", ["linear"], ["log10", COUNT], 0, 5, 0.3, 9, 3, 15, 7, 26],
        "circle-stroke-color": "#33475a",
        "circle-stroke-width": 0.7,
      },
      colour: "circle-color",
      seen: { "circle-opacity": 0.92, "circle-stroke-opacity": 0.7 },
    },
    {
      type: "symbol",
      filter: [">", COUNT, 1],
      layout: { "icon-image": countLabel, "icon-padding": 0, "symbol-sort-key": ["-", COUNT] },
      seen: { "icon-opacity": 1 },
    },
  ],
  cells: [{ type: "fill", paint: { "fill-antialias": false }, colour: "fill-color", seen: { "fill-opacity": 0.85 } }],
};

// A logarithm that takes zero and negative sums too.
const squeeze = (value) => Math.sign(value) * Math.log1p(Math.abs(value));
const stretch = (value) => Math.sign(value) * Math.expm1(Math.abs(value));

export class Layers {
  #map;
  #shown = null;
  #loading = null;
  #made = 0;
  #colour = COLOURS[0];

  constructor(map) {
    this.#map = map;
    $("ramp").style.background = `linear-gradient(to right, ${COLOURS})`;
    // A tile that fails gives no event but its error, and a frame is drawn after each.
    map.on("render", () => this.#loading && map.isSourceLoaded(this.#loading.id) && this.#swap());
    map.on("idle", () => this.#loading || $("map").setAttribute("aria-busy", "false"));
    map.on("error", async ({ sourceId, error }) => {
      if (sourceId === "background") return say("The background map does not load.", true);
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
    const layers = DRAWN[name].map(({ colour, seen, paint, ...rest }) => {
      const unseen = Object.fromEntries(Object.keys(seen).map((key) => [key, 0]));
      paint = { ...paint, ...unseen, ...(colour && { [colour]: this.#colour }) };
      this.#map.addLayer({ ...rest, id: `${id} ${rest.type}`, source: id, "source-layer": name, paint });
      return { id: `${id} ${rest.type}`, colour, seen };
    });
    this.#loading = { id, name, query, layers };
    $("map").setAttribute("aria-busy", "true");
    say("Loading…");
  }

  /** The top feature near a pixel, with the layer and the filter that it was counted under. */
  at({ x, y }) {
    if (!this.#shown) return null;
    const { name, query, layers } = this.#shown;
    const find = (where) => this.#map.queryRenderedFeatures(where, { layers: [layers[0].id] })[0];
    const feature = find([x, y]) ?? find([[x - 4, y - 4], [x + 4, y + 4]]);
    return feature ? { name, query, properties: feature.properties, geometry: feature.geometry } : null;
  }

  /** Spreads the colours over the values in view. Returns how many features are. */
  recolour() {
    if (!this.#shown) return 0;
    const [{ id, colour }] = this.#shown.layers;
    const measure = $("measure").value;
    const features = this.#map.queryRenderedFeatures({ layers: [id] });
    const values = features.map((feature) => feature.properties[measure]).filter(Number.isFinite);
    const least = values.reduce((a, b) => Math.min(a, b), Infinity);
    const most = values.reduce((a, b) => Math.max(a, b), -Infinity);
    const [low, high] = [squeeze(least), squeeze(most)];
    const stops = COLOURS.map((_, i) => stretch(low + ((high - low) * i) / (COLOURS.length - 1)));
    const value = ["to-number", ["get", measure], 0];
    const ramp = stops.every((stop, i) => Number.isFinite(stop) && (!i || stop > stops[i - 1]))
      ? ["interpolate", ["linear"], value, ...stops.flatMap((stop, i) => [stop, COLOURS[i]])]
      : COLOURS[2];
    this.#colour = ["case", ["<=", ["abs", ["number", ["get", measure], 0]], Number.MAX_VALUE], ramp, NOT_A_NUMBER];
    this.#map.setPaintProperty(id, colour, this.#colour);
    $("least").textContent = values.length ? short(least) : "";
    $("most").textContent = values.length ? short(most) : "";
    return features.length;
  }

  #swap() {
    this.#remove(this.#shown);
    [this.#shown, this.#loading] = [this.#loading, null];
    for (const { id, seen } of this.#shown.layers) {
      for (const [key, value] of Object.entries(seen)) this.#map.setPaintProperty(id, key, value);
    }
    const any = this.recolour();
    if (!this.#shown.failed) say(any ? `Click a ${this.#shown.name.slice(0, -1)} for its rows.` : "No rows here.");
  }

  #remove(source) {
    if (!source) return;
    for (const { id } of source.layers) this.#map.removeLayer(id);
    this.#map.removeSource(source.id);
  }
}
