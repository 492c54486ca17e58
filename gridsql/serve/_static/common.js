// What the page's modules share. Whatever comes from the database is put on the page as text, never as HTML.

export const $ = (id) => document.getElementById(id);

export const element = (tag, properties = {}, ...children) => {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
};

export const full = new Intl.NumberFormat("en", { maximumFractionDigits: 6 }).format;
export const short = new Intl.NumberFormat("en", { notation: "compact" }).format;
export const rows = (count) => `${full(count)} ${count === 1 ? "row" : "rows"}`;

export function say(text, problem = false) {
  $("status").textContent = text;
  $("status").classList.toggle("problem", problem);
}

/** Why a request failed, from its status and the text of its answer. */
export function reason(status, text) {
  try {
    return JSON.parse(text).detail;
  } catch {
    return status ? `The server answered ${status}.` : "The server does not answer.";
  }
}

export async function get(path) {
  const response = await fetch(path).catch(() => null);
  if (!response?.ok) throw new Error(reason(response?.status, await response?.text()));
  return response.json();
}
