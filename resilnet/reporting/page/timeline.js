// One plan's service and stock in one scenario, period by period. The groups of items are those of timelines.py.
const PRODUCTS = 0, MATERIALS = 1, FIRST_ITEM = 2;
const PERIODS = range(run.periods.length);
const GOODS = { stock: "in stock", underWay: "under way", drawn: "drawn from reserves or safety stock", discarded: "discarded" };
const itemOf = (group) => run.timeline.items[group - FIRST_ITEM];
const groupName = (group) => ["All products", "All materials"][group] ?? run.items[itemOf(group)];

function series(name, plan, scenario, group) {
  const own = owned[plan], code = run.timeline.series.indexOf(name);
  const row = own["timeline.series"].findIndex((one, place) => one === code && own["timeline.scenario"][place] === scenario && own["timeline.group"][place] === group);
  return PERIODS.map((period) => (row < 0 ? 0 : own["timeline.values"][row * PERIODS.length + period]));
}

// The share of each period's demand that is delivered, NaN where there is none.
function periodService(plan, scenario, group) {
  const first = (scenario * (FIRST_ITEM + run.timeline.items.length) + group) * PERIODS.length;
  return series("lost", plan, scenario, group).map((lost, period) => {
    const wanted = arrays.periodDemand[first + period];
    return wanted > 0 ? Math.max(0, 1 - lost / wanted) : NaN;
  });
}

const periodTitle = (period) => (period < run.leadIn ? `Period ${run.periods[period]} (lead-in)` : capital(during([period], run.periods)));
const curve = (name, y, line, more) => ({ name, x: PERIODS, y, mode: "lines", line, cliponaxis: false, hoverinfo: "skip", ...more });
const usualCurve = (y) => curve(`usual service or stock (${plain(run.scenarios[run.timeline.calm])})`, y, { color: "#1c2530", width: 1.3, dash: "dot" });

// A chart has a title, an axis, traces, and the lines of text that pointing at a period shows.
function serviceChart(group, service, usual) {
  const share = (value) => (Number.isNaN(value) ? "no demand" : percent(value));
  return {
    title: `Service: ${group === PRODUCTS ? "all products" : groupName(group)}`, axis: { tickformat: ".0%", range: [-0.03, 1.03], dtick: 0.25 },
    traces: [curve("service", service, { color: run.colours[0], width: 2.5 }, { mode: "lines+markers", marker: { size: PERIODS.length > 60 || isNarrow() ? 4 : 7 } }),
             ...(usual ? [usualCurve(usual)] : [])],
    describe: (period) => [`service: ${share(service[period])}`, ...(usual ? [`usual: ${share(usual[period])}`] : [])] };
}

// Null if there is nothing to draw.
function stockChart(plan, scenario, calm, group) {
  const values = Object.fromEntries(Object.keys(GOODS).map((name) => [name, series(name, plan, scenario, group)]));
  const usual = calm === null ? [] : series("stock", plan, calm, group), shown = Object.keys(GOODS).filter((name) => values[name].some(Boolean));
  if (!shown.length && !usual.some(Boolean)) return null;
  const marks = (name, marker) => curve(GOODS[name], values[name].map((value) => value || NaN), {}, { mode: "markers", marker });
  const traces = {
    stock: { name: GOODS.stock, type: "bar", x: PERIODS, y: values.stock, marker: { color: run.colours[5] }, hoverinfo: "skip" },
    underWay: curve(GOODS.underWay, values.underWay, { color: run.colours[2], width: 2 }),
    drawn: marks("drawn", { symbol: "diamond", size: 9, color: run.colours[4] }),
    discarded: marks("discarded", { symbol: "x", size: 9, color: "#a31515" }) };
  return {
    title: `Stock: ${group < FIRST_ITEM ? groupName(group).toLowerCase() : groupName(group)} (${run.unit})`, axis: { rangemode: "tozero", nticks: 5, tickformat: ",~r" },
    traces: [...shown.map((name) => traces[name]), ...(usual.some(Boolean) ? [usualCurve(usual)] : [])],
    describe: (period) => [...shown.map((name) => `${GOODS[name]}: ${number(values[name][period])}`), ...(usual.some(Boolean) ? [`usual stock: ${number(usual[period])}`] : [])] };
}

function bands(name, periods, fillcolor) {
  return spells(periods).map(([first, last], place) => ({
    type: "rect", x0: first - 0.5, x1: last + 0.5, yref: "paper", y0: 0, y1: 1, layer: "below", line: { width: 0 }, fillcolor, name, showlegend: !place }));
}

// As many labels as fit side by side, counted from period 1.
function periodAxis() {
  const widest = 7.5 * Math.max(...run.periods.map((name) => name.length)) + 14, fit = Math.max(2, (byId("timeline").clientWidth - 70) / widest);
  const step = Math.ceil(PERIODS.length / fit), tickvals = PERIODS.filter((period) => (period - run.leadIn) % step === 0);
  return { tickvals, ticktext: tickvals.map((period) => plain(run.periods[period])), range: [-0.5, PERIODS.length - 0.5], title: { text: "Period", standoff: 6 },
           ticks: "outside", showgrid: false, zeroline: false, automargin: true };
}

// The charts stand one above the other, and share the periods.
function drawCharts(charts, disrupted) {
  const named = new Set(), share = 1 / charts.length, axisOf = (place) => (place ? place + 1 : "");
  const traces = charts.flatMap((chart, place) => [
    ...chart.traces.map((trace) => ({ ...trace, legendgroup: trace.name, showlegend: !named.has(trace.name) && Boolean(named.add(trace.name)) })),
    curve("", PERIODS.map(() => 0), { width: 0, color: "#4d5966" }, { showlegend: false, hoverinfo: "text",
      hovertext: PERIODS.map((period) => [periodTitle(period), ...chart.describe(period)].map(plain).join("<br>")) }),
  ].map((trace) => ({ ...trace, yaxis: `y${axisOf(place)}` })));
  const top = (place) => 1 - (place + 0.16) * share, height = 180 * charts.length + (isNarrow() ? 170 : 90);
  const axes = charts.map(({ axis }, place) =>
    [`yaxis${axisOf(place)}`, { ...axis, domain: [Math.max(0, 1 - (place + 0.97) * share), top(place)], fixedrange: true, zerolinecolor: "#a5adb5", automargin: true }]);
  byId("timeline").style.height = `${height}px`;
  return Plotly.react("timeline", traces, {
    ...layout(), ...Object.fromEntries(axes), height, hovermode: "x", showlegend: true, legend: { ...layout().legend, traceorder: "normal" },
    xaxis: { ...periodAxis(), anchor: `y${axisOf(charts.length - 1)}` },
    shapes: [...bands("lead-in", range(run.leadIn), "rgba(125,135,145,0.18)"), ...bands("disrupted", disrupted, "rgba(255,90,90,0.17)")],
    annotations: charts.map(({ title }, place) => ({
      text: `<b>${plain(title)}</b>`, xref: "paper", yref: "paper", x: 0, y: top(place), yshift: 4, xanchor: "left", yanchor: "bottom", showarrow: false })),
  }, { ...CONFIG, displayModeBar: false });
}

function offerItems() {
  const { items } = run.timeline;
  offer("item", [[PRODUCTS, "all"], ...range(items.length).map((place) => [FIRST_ITEM + place, run.items[items[place]]])], PRODUCTS);
  byId("item").parentElement.hidden = run.items.length < 2 || !items.length;
}

function drawTimeline(plan, scenario) {
  const { calm, items, totalOf, hasLeadTimes, hasReserves } = run.timeline, chosen = Number(byId("item").value), disrupted = disruptedPeriods(scenario);
  const isWhole = owned[plan].isWhole?.[0], isHeld = isWhole !== undefined && (isWhole || chosen === PRODUCTS);
  byId("timeline-heading").textContent = `${planName(plan)}: period by period in ${run.scenarios[scenario]}`;
  byId("effects").textContent = effectSentences(scenario);
  byId("timeline").hidden = !isHeld;
  if (!isHeld) {
    byId("recovery").textContent = "";
    byId("timeline-note").textContent = leftOut(plan, chosen === PRODUCTS ? "figures by period" : "figures by item");
    return null;
  }
  // A material has no service of its own.
  const served = chosen !== PRODUCTS && totalOf[itemOf(chosen)] === PRODUCTS ? chosen : PRODUCTS, compared = disrupted.length ? calm : null;
  const service = periodService(plan, scenario, served), usual = compared === null ? null : periodService(plan, compared, served);
  const stocks = (chosen === PRODUCTS ? [PRODUCTS, MATERIALS] : [chosen]).map((group) => stockChart(plan, scenario, compared, group)).filter(Boolean);
  byId("recovery").textContent = (served === PRODUCTS ? "" : `${groupName(served)}: `) + recovery(service, usual, disrupted, run.periods);
  byId("timeline-note").textContent = [
    usual && `The usual level is this plan's in the same period of ${run.scenarios[calm]}.`,
    stocks.length ? `Stock${hasLeadTimes && isWhole ? " and goods under way are" : " is"} counted at the end of each period, over all sites.`
      : `The plan carries no stock${chosen === PRODUCTS ? "" : ` of ${groupName(chosen)}`} from one period to the next here.`,
    hasLeadTimes && isWhole && stocks.length && "Nothing leaves that would arrive after the last period.",
    hasReserves && "Reserves and safety stock show only when they are drawn.",
    stocks.length && chosen === PRODUCTS && run.items.length > 1 && "Products are the items in demand, and materials the rest. A total adds up the units of different items.",
    items.length && items.length < run.items.length && `${items.length} of the ${number(run.items.length)} items can be chosen. An exported plan has them all.`,
    hasLeadTimes && !isWhole && leftOut(plan, "goods under way")].filter(Boolean).join(" ");
  return drawCharts([serviceChart(served, service, usual), ...stocks], disrupted);
}
