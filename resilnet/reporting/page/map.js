// One plan's map in one scenario.
const SHAPES = { supplier: "triangle-up", backup: "triangle-down", warehouse: "diamond", plant: "square", dc: "cross" };
const DIRECTIONS = [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [-1, -1], [1, 1], [-1, 1]];
const MOST_LABELS = 150;
let toName = [];  // the sites that the map should name, in order of importance

// One trace for each role and width, because a trace for each flow would be slow.
function flowTraces(shipped, peak, widest) {
  const groups = new Map(), colours = new Map(run.roleColours);
  for (const { origin, destination, quantity } of shipped) {
    const width = Math.ceil(12 * Math.sqrt(quantity / peak)) * widest / 12, key = `${run.roles[origin]} ${width}`;
    if (!groups.has(key)) {
      groups.set(key, { mode: "lines", x: [], y: [], opacity: 0.5, hoverinfo: "skip", showlegend: false,
                        line: { width, color: colours.get(run.roles[origin]) } });
    }
    for (const axis of "xy") groups.get(key)[axis].push(run[axis][origin], run[axis][destination], null);
  }
  const middle = (axis) => shipped.map((flow) => (run[axis][flow.origin] + run[axis][flow.destination]) / 2);
  const describe = (flow) => `${laneName(flow.origin, flow.destination)}: ${rough(flow.quantity)} ${run.unit}`
    + (flow.cost === undefined ? "" : `, for ${rough(flow.cost)} ${run.currency}`);
  return [...groups.values(), {
    mode: "markers", x: middle("x"), y: middle("y"), marker: { opacity: 0, color: "#4d5966" }, showlegend: false, hoverinfo: "text",
    hovertext: shipped.map((flow) => plain(describe(flow))) }];
}

function countryTrace() {
  const [x, y] = [0, 1].map((axis) => range(arrays.outlines.length / 2).map((point) => arrays.outlines[2 * point + axis]));
  return { mode: "lines", x, y, fill: "toself", fillcolor: run.mapColours.land, line: { width: 0.7, color: run.mapColours.border },
           hoverinfo: "skip", showlegend: false };
}

function mapAxes() {
  if (run.tiers.length) {
    return { xaxis: { tickvals: range(run.tiers.length), ticktext: run.tiers, range: [-0.4, run.tiers.length - 0.6], showgrid: false, zeroline: false },
             yaxis: { visible: false, range: [0, 1] }, margin: { l: 0, r: 0, t: 0, b: 24 } };
  }
  // The view is set by the sites, since the outlines reach far beyond them.
  const around = (values) => {
    const low = Math.min(...values), high = Math.max(...values), margin = 0.07 * (high - low || 1);
    return [low - margin, high + margin];
  };
  return { xaxis: { visible: false, range: around(run.x) }, margin: { l: 0, r: 0, t: 0, b: 0 }, plot_bgcolor: run.mapColours.sea,
           yaxis: { visible: false, range: around(run.y), scaleanchor: "x", scaleratio: run.aspect } };
}

// Each name takes the best free spot near its site. A facility's may stand further off, on a line. One with no spot is left out.
function nameSites() {
  const { xaxis, yaxis } = byId("map")._fullLayout, ruler = element("canvas").getContext("2d");
  const overlap = (one, another) => Math.abs(one.x - another.x) < one.w + another.w && Math.abs(one.y - another.y) < one.h + another.h;
  const inside = ({ x, y, w, h }) => x >= w && y >= h && x + w <= xaxis._length && y + h <= yaxis._length;
  const marks = toName.map((one) => ({ ...one, x: xaxis.l2p(run.x[one.site]), y: yaxis.l2p(run.y[one.site]), w: 3, h: 3 })).filter(inside);
  const taken = [], annotations = [], size = xaxis._length < 450 ? 9 : 10;
  for (const { site, foremost, x, y } of marks) {
    if (taken.length === MOST_LABELS) break;
    ruler.font = `${foremost ? "bold " : ""}${size}px ${LAYOUT.font.family}`;
    const w = ruler.measureText(run.sites[site]).width / 2 + 2, h = 0.65 * size + 1;
    const [best] = (foremost ? [8, 20, 34, 50, 70] : [6])
      .flatMap((reach) => DIRECTIONS.map(([right, down]) => {
        const step = reach / Math.hypot(right, down);
        return { x: x + right * (w + step), y: y + down * (h + step), w, h, reach };
      }))
      .filter((spot) => inside(spot) && !taken.some((other) => overlap(spot, other)))
      .map((spot) => ({ ...spot, covered: marks.reduce((sum, mark) => sum + overlap(spot, mark) * (mark.foremost ? 3 : 1), 0) }))
      .filter((spot) => foremost || !spot.covered)
      .sort((one, another) => 20 * (one.covered - another.covered) + one.reach - another.reach);
    if (!best) continue;
    taken.push(best);
    const name = plain(run.sites[site]);
    annotations.push({
      x: run.x[site], y: run.y[site], ax: best.x - x, ay: best.y - y, text: foremost ? `<b>${name}</b>` : name,
      font: { size, color: foremost ? "#1c2530" : "#4d5966" }, bgcolor: `rgba(255,255,255,${foremost ? 0.7 : 0})`, borderpad: 0, borderwidth: 0,
      arrowhead: 0, arrowwidth: 0.7, standoff: 4, arrowcolor: foremost ? "#1c2530" : "rgba(0,0,0,0)" });
  }
  return Plotly.relayout("map", { annotations });
}

// The period may be null, for all of them together.
async function drawMap(plan, scenario, period) {
  const design = of("design", plan), service = siteService(plan, scenario, period), isAll = period === null;
  const shipped = isAll ? flows(plan, scenario) : periodFlows(plan, scenario, period);
  const hit = isAll ? run.hit[scenario] ?? [] : [...new Set(run.effects[scenario].flatMap(({ sites, periods }) => (periods.includes(period) ? sites : [])))];
  const roleOf = (site) => (stateIn(design[site], period) !== CLOSED ? run.roles[site] : run.customers[site] ? "market" : "closed");
  const open = SITES.filter((site) => roleOf(site) !== "closed"), few = open.length <= run.manySites && !isNarrow(), size = few ? 12 : 8;
  const peak = (shipped ?? []).reduce((most, flow) => Math.max(most, flow.quantity), 0);
  const describe = (site) => `${run.sites[site]}: ${choiceName(site, design[site])}` + (hit.includes(site) ? ", hit" : "")
    + (service && !Number.isNaN(service[site]) ? `, ${percent(service[site])} served` : "");
  const marks = (name, sites, marker) => ({
    name, mode: "markers", x: sites.map((site) => run.x[site]), y: sites.map((site) => run.y[site]), marker, hoverinfo: "text",
    hovertext: sites.map((site) => plain(describe(site))) });
  const markets = open.filter((site) => roleOf(site) === "market"), served = (site) => (Number.isNaN(service?.[site] ?? NaN) ? 1 : service[site]);
  const classOf = (site) => run.serviceClasses.findIndex(([least]) => served(site) >= least);
  const traces = [
    countryTrace(),
    marks("hit", hit, { size: 2.8 * size, color: run.mapColours.hit, opacity: 0.4 }),
    ...flowTraces(shipped ?? [], peak, few ? 7 : 4),
    marks("closed", SITES.filter((site) => roleOf(site) === "closed"), { size: 0.6 * size, color: "#a5adb5", symbol: "x" }),
    ...run.serviceClasses.map(([, label, color], place) => marks(service ? `market ${label}` : "market", markets.filter((site) => classOf(site) === place),
      { size: (place ? 0.9 : 0.65) * size, color, line: { width: 0.5, color: "#333" } })),
    ...run.roleColours.filter(([role]) => role in SHAPES).map(([role, color]) =>
      marks(role, open.filter((site) => roleOf(site) === role), { size, color, symbol: SHAPES[role] })),
    marks(run.ring, open.filter((site) => isRinged(site, design[site])), { size: 1.6 * size, color: "black", symbol: "circle-open" }),
    marks("critical", open.filter((site) => of("critical", plan)[site]), { size: 1.9 * size, color: run.colours[1], symbol: "square-open" }),
  ];
  const foremost = new Set([...hit, ...open.filter((site) => roleOf(site) !== "market")]);
  toName = [...new Set([...foremost, ...markets.toSorted((one, another) => served(one) - served(another))])]
    .map((site) => ({ site, foremost: foremost.has(site) }));
  byId("map-heading").textContent = `${planName(plan)}: flows in ${run.scenarios[scenario]}${isAll ? "" : `, ${periodWords(period)}`}`;
  const summed = isAll ? `items and periods${run.leadIn ? ", with the lead-in" : ""}` : "items, in the period in which they leave";
  byId("map-note").textContent = [
    shipped ? `Flows are summed over ${summed}. Lines take their origin's colour, and the widest carries ${rough(peak)} ${run.unit}.` : leftOut(plan, isAll ? "flows" : "flows by period") + ".",
    "Point at a site or the middle of a line, and drag to zoom.",
    effectSentences(scenario),
    hit.length ? "A site is marked as hit even if its level protects it." : "",
    of("critical", plan).includes(1) ? "A critical site handles more than its threshold." : "",
    run.credit && `${run.credit}.`].filter(Boolean).join(" ");
  const legend = { orientation: "h", y: run.tiers.length ? -0.06 : 0, yanchor: "top", font: { size: 11 } };
  await Plotly.react("map", traces, { ...LAYOUT, ...mapAxes(), legend, uirevision: "kept" },
    { ...CONFIG, doubleClick: "reset", modeBarButtonsToRemove: [...CONFIG.modeBarButtonsToRemove, "autoScale2d"] });
  return nameSites();
}
