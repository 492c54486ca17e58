// Makes the map, and ties the controls to it.

import { $, element, get, say } from "./common.js";
import { Details } from "./details.js";
import { addGraticule } from "./graticule.js";
import { drawLabels } from "./labels.js";
import { Layers } from "./layers.js";

const OPENSTREETMAP = '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors';

// The pair that each filter adds to a URL's query, by its column.
const chosen = new Map();
const query = () => (chosen.size ? `?${new URLSearchParams([...chosen.values()])}` : "");

function makeMap({ view, credit }) {
  const padding = { top: 60, right: 70, bottom: 60, left: innerWidth > 600 ? 290 : 60 };
  const fits = innerWidth > 400 && innerHeight > 200;
  const map = new maplibregl.Map({
    container: "map",
    style: {
      version: 8,
      sources: {},
      layers: [{ id: "paper", type: "background", paint: { "background-color": "#f3f6f8" } }],
      transition: { duration: 0 },
    },
    ...(view && { bounds: view, fitBoundsOptions: { padding: fits ? padding : 0, maxZoom: 16 } }),
    hash: true,
    minZoom: 0,
    maxZoom: 22,
    maxPitch: 0,
    dragRotate: false,
    fadeDuration: 0,
    // MapLibre takes a credit as HTML.
    attributionControl: { compact: false, customAttribution: element("span", { textContent: credit }).innerHTML },
  });
  map.touchZoomRotate.disableRotation();
  map.keyboard.disableRotation();
  map.addControl(new maplibregl.NavigationControl({ showCompass: false }));
  map.addControl(new maplibregl.ScaleControl());
  return map;
}

/** A list of a column's values, or a box to type one in where they are too many. */
function filterField(name, values, changed) {
  let input, pair;
  if (values) {
    const texts = ["(all)", ...values.map((value) => (value === null ? "(NULL)" : value || "(empty)"))];
    input = element("select", {}, ...texts.map((text) => element("option", { textContent: text })));
    pair = (value = values[input.selectedIndex - 1]) =>
      value === undefined ? null : value === null ? [`${name}:null`, ""] : [name, value];
  } else {
    input = element("input", { type: "text", placeholder: "(all)" });
    pair = () => (input.value ? [name, input.value] : null);
  }
  input.ariaLabel = name;
  input.onchange = () => {
    if (pair()) chosen.set(name, pair());
    else chosen.delete(name);
    changed();
  };
  return element("label", { className: "field" }, element("span", { textContent: name, title: name }), input);
}

function switchBackground(map, tiles, on) {
  if (on) {
    const source = { type: "raster", tiles: [tiles], tileSize: 256, maxzoom: 19, attribution: OPENSTREETMAP };
    const paint = { "raster-saturation": -0.7, "raster-opacity": 0.8 };
    map.addLayer({ id: "background", type: "raster", source, paint }, "graticule");
  } else {
    map.removeLayer("background").removeSource("background");
  }
}

async function start() {
  $("controls").onsubmit = (event) => event.preventDefault();
  const about = await get("map.json");
  document.title = $("title").textContent = about.title;
  const sums = about.sums.map(([value, name]) => element("option", { value, textContent: name }));
  if (sums.length) $("measure").append(element("optgroup", { label: "Sum of" }, ...sums));

  const map = (window.map = makeMap(about));
  drawLabels(map);
  await map.once("load");
  addGraticule(map);
  const [layers, details] = [new Layers(map), new Details(map, about)];
  const load = () => layers.load($("controls").elements.layer.value, query());
  const change = () => {
    details.close();
    load();
  };

  map.on("moveend", load);
  map.on("mousemove", ({ point }) => (map.getCanvas().style.cursor = layers.at(point) ? "pointer" : ""));
  map.on("click", ({ point, lngLat }) => {
    const feature = layers.at(point);
    if (feature) details.open(feature, lngLat);
    else details.close();
  });
  $("layers").onchange = change;
  $("measure").onchange = () => layers.recolour();
  $("background").onchange = () => switchBackground(map, about.background, $("background").checked);
  if ($("background").checked) $("background").onchange();
  load();

  // This reads the table, so the map does not wait for it.
  const filters = await get("filters.json");
  $("filters").append(...filters.map(([name, values]) => filterField(name, values, change)));
}

start().catch((error) => say(/webgl/i.test(error.message) ? "The map needs WebGL." : error.message, true));
