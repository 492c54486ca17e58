// MapLibre's own text needs fonts from a server, so each label is an image that the browser draws when it is wanted.

const STYLES = {
  count: { font: "600 11px system-ui, sans-serif", color: "#14202a", halo: "#fffffff0" },
  faint: { font: "11px system-ui, sans-serif", color: "#647481", halo: "#f3f6f8" },
};
const SHARPNESS = 2;
const HEIGHT = 14;

/** The name of the image of a text. */
export const label = (text, style) => `${style} ${text}`;

/** An expression for the image of a feature's count, such as 987, 1.2K or 35M. */
export const countLabel = (() => {
  const count = ["get", "count"];
  const rounded = (unit, parts) => ["/", ["round", ["/", count, unit / parts]], parts];
  const steps = Object.entries({ K: 1e3, M: 1e6, B: 1e9 }).flatMap(([suffix, unit]) => [
    unit - unit / 2000,
    ["concat", rounded(unit, 10), suffix],
    10 * unit,
    ["concat", rounded(unit, 1), suffix],
  ]);
  return ["concat", label("", "count"), ["step", count, ["to-string", count], ...steps]];
})();

export function drawLabels(map) {
  const context = document.createElement("canvas").getContext("2d", { willReadFrequently: true });
  context.scale(SHARPNESS, SHARPNESS);
  Object.assign(context, { textBaseline: "middle", lineJoin: "round", lineWidth: 2.5 });
  map.on("styleimagemissing", ({ id }) => {
    const [style, text] = id.split(" ");
    const { font, color, halo } = STYLES[style];
    Object.assign(context, { font, fillStyle: color, strokeStyle: halo });
    const width = Math.ceil(context.measureText(text).width) + 4;
    context.clearRect(0, 0, width, HEIGHT);
    context.strokeText(text, 2, HEIGHT / 2 + 0.5);
    context.fillText(text, 2, HEIGHT / 2 + 0.5);
    map.addImage(id, context.getImageData(0, 0, width * SHARPNESS, HEIGHT * SHARPNESS), { pixelRatio: SHARPNESS });
  });
}
