// The card for the cluster or cell that was clicked, and its rows.

import { $, element, full, get, rows, say } from "./common.js";

const ZOOMS_IN = 2;

export class Details {
  #map;
  #about;
  #chosen = null;
  #page = 1;
  #asked = 0;
  #ring = new maplibregl.Marker({ element: element("div", { className: "ring" }) });

  constructor(map, about) {
    [this.#map, this.#about] = [map, about];
    $("close").onclick = () => this.close();
    $("zoom").onclick = () => this.#zoomIn();
    $("list").onclick = () => this.#list(1);
    $("previous").onclick = () => this.#list(this.#page - 1);
    $("next").onclick = () => this.#list(this.#page + 1);
    addEventListener("keydown", ({ key }) => key === "Escape" && this.close());
  }

  /** What fits on a page is listed. A larger cluster is zoomed into, while there is a zoom left. */
  open(feature, clicked) {
    this.close();
    const { name, properties } = feature;
    const [lng, lat] = name === "clusters" ? [properties.lng, properties.lat] : clicked.toArray();
    // The world repeats, and the map stays in the copy that was clicked.
    this.#chosen = { ...feature, center: [lng + 360 * Math.round((clicked.lng - lng) / 360), lat] };
    const sums = this.#about.sums.map(([property, label]) => `${label} ${full(properties[property])}`);
    $("summary").textContent = [properties.code, rows(properties.count), ...sums].filter(Boolean).join(" · ");
    $("details").hidden = $("list").hidden = false;
    this.#ring.setLngLat(this.#chosen.center).addTo(this.#map);
    if (properties.count <= this.#about.pageRows || this.#map.getZoom() >= this.#map.getMaxZoom()) this.#list(1);
    else if (name === "clusters") this.#zoomIn();
  }

  close() {
    this.#asked++;
    $("rows").replaceChildren();
    this.#ring.remove();
    $("details").hidden = $("listing").hidden = true;
  }

  #zoomIn() {
    this.#ring.remove();
    this.#map.easeTo({ center: this.#chosen.center, zoom: Math.floor(this.#map.getZoom()) + ZOOMS_IN });
  }

  async #list(page) {
    const { name, query, properties } = this.#chosen;
    const asked = ++this.#asked;
    const path = `${name}/${encodeURIComponent(properties.cluster ?? properties.code)}/rows/${page}.json${query}`;
    const found = await get(path).catch((error) => say(error.message, true));
    if (!found || asked !== this.#asked) return;
    this.#page = page;
    const line = (tag, texts) =>
      element("tr", {}, ...texts.map((text) => element(tag, { textContent: text, title: text ?? "NULL" })));
    $("rows").replaceChildren(
      element("thead", {}, line("th", found.columns)),
      element("tbody", {}, ...found.rows.map((row) => line("td", row))),
    );
    const before = (page - 1) * this.#about.pageRows;
    const range = `${full(before + 1)} to ${full(before + found.rows.length)}`;
    $("range").textContent = found.rows.length ? `Rows ${range}` : "These rows are gone.";
    $("previous").disabled = page === 1;
    $("next").disabled = !found.more;
    $("list").hidden = true;
    $("listing").hidden = false;
    $("scroller").scrollTop = 0;
  }
}
