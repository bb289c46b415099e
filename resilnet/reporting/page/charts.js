// Plotly reads a few HTML tags in its labels, so users' text is escaped first.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const isNarrow = () => innerWidth <= 500;
const CONFIG = { responsive: true, displaylogo: false, showSendToCloud: false, modeBarButtonsToRemove: ["select2d", "lasso2d"] };
// On a phone, a swipe has to scroll the page.
const layout = () => ({
  margin: { l: 50, r: 10, t: 30, b: 50 }, hovermode: "closest", font: { family: FONT }, legend: { orientation: "h", y: 1.02, yanchor: "bottom" },
  dragmode: isNarrow() || matchMedia("(pointer: coarse)").matches ? false : "zoom" });
const FONT = "system-ui, sans-serif";

// A chart keeps the size that it was drawn in, unless it has a viewBox.
function scaleCharts(isPrinting) {
  for (const svg of document.querySelectorAll(".chart .main-svg")) {
    if (isPrinting) svg.setAttribute("viewBox", `0 0 ${svg.getAttribute("width")} ${svg.getAttribute("height")}`);
    else svg.removeAttribute("viewBox");
  }
}

// Large figures are drawn in millions or billions, and a share's axis stops at 100%.
function axisFor(name) {
  const largest = range(run.count).reduce((most, plan) => Math.max(most, Math.abs(figure(plan, name))), 0);
  const [word, divisor] = Object.entries(SCALES).find(([, size]) => largest >= size) ?? ["", 1];
  const title = { text: plain(labelOf(name) + (word && `, in ${word}s`)), standoff: 6 };
  return { values: (plans) => plans.map((plan) => figure(plan, name) / divisor),
           axis: { title, tickformat: isShare(name) ? ".2~%" : ",~r", zeroline: false, automargin: true, ...(isShare(name) && { maxallowed: 1 }) } };
}

function drawFront(kept, plans) {
  const names = ["x", "y", "colour"].map((id) => byId(id).value), [x, y, colour] = names.map(axisFor);
  const describe = (plan) => [planName(plan) + (remarks(plan) && ` (${remarks(plan)})`),
    ...FIGURES.map((name) => `${plain(labelOf(name))}: ${formatOf(name)(figure(plan, name))}`)].join("<br>");
  const marks = (members, marker, more) => ({
    mode: "markers", x: x.values(members), y: y.values(members), marker, cliponaxis: false, hoverinfo: "skip", showlegend: false, ...more });
  const size = run.count > 500 || isNarrow() ? 6 : 9, inside = new Set(kept), baseline = BASELINE === null ? [] : [BASELINE];
  const colorbar = { title: { text: colour.axis.title.text, side: "right" }, tickformat: colour.axis.tickformat, thickness: isNarrow() ? 8 : 14, xpad: 2 };
  const clickable = [...kept, ...baseline];
  const traces = [
    marks(range(run.count).filter((plan) => !inside.has(plan)), { size, color: "#dde2e7" }),
    marks(kept, { size, color: colour.values(kept), colorscale: "Viridis", colorbar }),
    ...plans.map((plan, place) => marks([plan],
      { size: 22, symbol: place ? "square-open" : "circle-open", color: run.colours[place ? 3 : 1], line: { width: 3 } },
      { name: planName(plan) + (plan === run.recommended && run.count > 1 ? " (recommended)" : ""), showlegend: plan !== BASELINE })),
    marks(baseline, { size: 15, symbol: "star", color: "black" }, { name: "Baseline", showlegend: true }),
    // Plotly takes any point whose mark is under the pointer, so the marks that answer are tiny.
    marks(clickable, { size: 1, opacity: 0, color: "#4d5966" }, { customdata: clickable, hoverinfo: "text", hovertext: clickable.map(describe) }),
  ];
  return Plotly.react("front", traces, { ...layout(), showlegend: true, xaxis: x.axis, yaxis: y.axis, uirevision: names[0] + names[1] }, CONFIG);
}

function nearestPlan({ clientX, clientY }) {
  const { xaxis, yaxis } = byId("front")._fullLayout, { left, top } = byId("front").getBoundingClientRect(), { x, y, customdata } = byId("front").data.at(-1);
  const distance = (place) => Math.hypot(left + xaxis._offset + xaxis.l2p(x[place]) - clientX, top + yaxis._offset + yaxis.l2p(y[place]) - clientY);
  return customdata[range(x.length).reduce((best, place) => (distance(place) < distance(best) ? place : best))];
}
