// Plotly reads a few HTML tags in its labels, so users' text is escaped first.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const isNarrow = () => innerWidth <= 500;
const CONFIG = { responsive: true, displaylogo: false, showSendToCloud: false, modeBarButtonsToRemove: ["select2d", "lasso2d"] };
const LAYOUT = { margin: { l: 50, r: 10, t: 30, b: 50 }, hovermode: "closest", font: { family: "system-ui, sans-serif" },
                 legend: { orientation: "h", y: 1, yanchor: "bottom" } };

function drawFront(kept, plans) {
  const [x, y, colour] = ["x", "y", "colour"].map((id) => byId(id).value);
  const scale = (name) => ({ title: { text: plain(labelOf(name)), standoff: 6 }, tickformat: isShare(name) ? ".1~%" : "", zeroline: false, automargin: true });
  const describe = (plan) => [planName(plan), ...FIGURES.map((name) => `${plain(labelOf(name))}: ${formatOf(name)(figure(plan, name))}`)].join("<br>");
  const points = (members, marker, more) => ({
    mode: "markers", x: members.map((plan) => figure(plan, x)), y: members.map((plan) => figure(plan, y)),
    customdata: members, marker, hoverinfo: "skip", showlegend: false, ...more });
  const clickable = (members) => ({ hoverinfo: "text", hovertext: members.map(describe) });
  const size = run.count > 500 || isNarrow() ? 6 : 9, inside = new Set(kept), { title, tickformat } = scale(colour);
  const traces = [
    points(range(run.count).filter((plan) => !inside.has(plan)), { size, color: "#dde2e7" }),
    points(kept, { size, color: kept.map((plan) => figure(plan, colour)), colorscale: "Viridis",
                   colorbar: { title: { text: title.text, side: "right" }, tickformat, thickness: isNarrow() ? 8 : 14, xpad: 2 } }, clickable(kept)),
    ...plans.map((plan, place) => points([plan],
      { size: 22, symbol: place ? "square-open" : "circle-open", color: run.colours[place ? 3 : 1], line: { width: 3 } },
      { name: planName(plan) + (plan === run.recommended && run.count > 1 ? " (recommended)" : ""), showlegend: plan !== BASELINE })),
  ];
  if (BASELINE !== null) {
    traces.push(points([BASELINE], { size: 15, symbol: "star", color: "black" }, { ...clickable([BASELINE]), name: "Baseline", showlegend: true }));
  }
  return Plotly.react("front", traces, { ...LAYOUT, showlegend: true, xaxis: scale(x), yaxis: scale(y), uirevision: x + y }, CONFIG);
}
