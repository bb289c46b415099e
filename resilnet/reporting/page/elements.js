// Building the page's parts. Users' text enters them only as text nodes.
const byId = (id) => document.getElementById(id);

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

const classed = (className, tag, ...children) => Object.assign(element(tag, ...children), { className });
const words = (text, tag = "td") => classed("words", tag, text);
const line = (tag, cells) => element("tr", ...cells.map((cell) => (cell instanceof HTMLTableCellElement ? cell : element(tag, cell))));

function bar(text, share) {
  const cell = classed("bar", "td", text);
  cell.style.setProperty("--share", `${100 * (share || 0)}%`);
  return cell;
}

function fill(id, headings, rows) {
  byId(id).replaceChildren(...(rows.length ? [line("th", headings), ...rows.map((row) => line("td", row))] : []));
}

// In print, a long list ends with a count.
function list(id, groups) {
  const PRINTED = 12;
  const names = (all) => (all.length <= PRINTED + 1 ? [all.join(", ") || "none"] : [
    all.slice(0, PRINTED).join(", "), classed("on-screen", "span", `, ${all.slice(PRINTED).join(", ")}`),
    classed("in-print", "span", ` and ${number(all.length - PRINTED)} more`)]);
  byId(id).replaceChildren(...groups.flatMap(([title, all]) => [element("dt", `${title} (${all.length})`), element("dd", ...names(all))]));
}

function offer(id, options, value) {
  byId(id).replaceChildren(...options.map(([key, text]) => new Option(text, key)));
  byId(id).value = value;
}
