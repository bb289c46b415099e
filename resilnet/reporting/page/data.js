// The run's figures, as report_data.py packs them. Plans are counted from 0, and a baseline comes last.
const run = JSON.parse(document.getElementById("data").textContent);
const arrays = {};
const FIGURES = Object.keys(run.figures);
const CLOSED = 0, FIRST_LEVEL = 2;
const range = (length) => Array.from({ length }, (_, place) => place);
const SITES = range(run.sites.length);
const BASELINE = run.broken ? run.count : null;

async function unpack() {
  const types = { float64: Float64Array, float32: Float32Array, int32: Int32Array,
                  uint32: Uint32Array, uint16: Uint16Array, uint8: Uint8Array };
  const text = atob(run.block), bytes = new Uint8Array(text.length);
  for (let place = 0; place < text.length; place++) bytes[place] = text.charCodeAt(place);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const block = await new Response(stream).arrayBuffer();
  let start = 0;
  for (const [name, type, size] of run.arrays) {
    const end = start + size * types[type].BYTES_PER_ELEMENT;
    arrays[name] = new types[type](block.slice(start, end));
    start = end;
  }
}

function of(name, plan) {
  const width = arrays[name].length / (run.count + (BASELINE === null ? 0 : 1));
  return arrays[name].subarray(plan * width, (plan + 1) * width);
}

const figure = (plan, name) => arrays.figures[plan * FIGURES.length + FIGURES.indexOf(name)];
const labelOf = (name) => run.figures[name].label;
const isShare = (name) => run.figures[name].share;
const isMaximised = (name) => run.figures[name].maximised;
const isRinged = (site, choice) => run.ringed[site][choice] > 0;
const capital = (text) => text[0].toUpperCase() + text.slice(1);
const planName = (plan) => (plan === BASELINE ? "Baseline" : `Plan ${plan + 1}`);
// A choice gives its site a state in each period: closed, open or a level. Without timing, one stands for all.
const levelOf = (choice) => Math.max(...run.states[choice]);
const stateIn = (choice, period) => (period === null ? levelOf(choice) : run.states[choice][period] ?? run.states[choice][0]);
const levelName = (site, choice) => run.levels[site][levelOf(choice) - FIRST_LEVEL];
const periodWords = (period) => (run.periods[period] === String(period + 1 - run.leadIn) ? "period " : "") + run.periods[period];

function timingWords(choice) {
  const states = run.states[choice], change = states.findIndex((state) => state !== states[0]);
  return change < 0 ? "" : `${states[0] === CLOSED ? "from" : "closes in"} ${periodWords(change)}`;
}

function choiceName(site, choice) {
  if (choice === CLOSED) return "closed";
  return [levelOf(choice) < FIRST_LEVEL ? "open" : `level ${levelName(site, choice)}`, timingWords(choice)].filter(Boolean).join(", ");
}

const laneName = (origin, destination) => `${run.sites[origin]} → ${run.sites[destination]}`;

// A plan's rows of a table in one scenario, or null if the page holds none for it.
function rowsOf(table, plan, scenario) {
  const [first, rows] = of(`${table}.span`, plan);
  if (first < 0) return null;
  const columns = Object.keys(arrays).filter((name) => name.startsWith(`${table}.`) && name !== `${table}.span`);
  return range(rows).filter((row) => arrays[`${table}.scenario`][first + row] === scenario).map((row) =>
    Object.fromEntries(columns.map((name) => [name.slice(table.length + 1), arrays[name][first + row]])));
}

function flowIn(table, row, plan, scenario) {
  const pair = arrays[`${table}.pair`][row], root = arrays[`${table}.root`][row * run.scenarios.length + scenario] / 65535;
  return { origin: arrays.ends[2 * pair], destination: arrays.ends[2 * pair + 1], quantity: root * root * arrays.peak[plan] };
}

// What a plan ships in a scenario, or null if the page holds no flows for it. A flow may have no cost.
function flows(plan, scenario) {
  const [first, rows] = of("flows.span", plan), [priced] = of("freight.span", plan), cell = (row) => row * run.scenarios.length + scenario;
  if (first < 0) return null;
  return range(rows).map((row) => (
    { ...flowIn("flows", first + row, plan, scenario), cost: priced < 0 ? undefined : arrays["freight.cost"][cell(priced + row)] }
  )).filter((flow) => flow.quantity > 0);
}

// Likewise what leaves in one period.
function periodFlows(plan, scenario, period) {
  const [first, rows] = of("periodFlows.span", plan);
  if (first < 0) return null;
  return range(rows).map((row) => first + row).filter((row) => arrays["periodFlows.period"][row] === period)
    .map((row) => flowIn("periodFlows", row, plan, scenario)).filter((flow) => flow.quantity > 0);
}

// The share of each site's demand that is delivered, NaN where it has none. Null if the page does not know.
function siteService(plan, scenario, period = null) {
  const short = rowsOf("lost", plan, scenario), lost = SITES.map(() => 0);
  if (!short || (period !== null && short.some((row) => row.item === run.unlisted))) return null;
  for (const row of short) lost[row.site] += period === null || row.period === period ? row.lost : 0;
  const [wanted, place] = period === null ? [arrays.wanted, scenario] : [arrays.periodWanted, scenario * run.periods.length + period];
  return SITES.map((site) => Math.max(0, 1 - lost[site] / wanted[(place * SITES.length + site) % wanted.length]));
}

// The scenario in which a plan's figure, times the sign, is largest.
const extreme = (name, plan, sign, among = range(run.scenarios.length)) =>
  among.reduce((best, place) => (sign * of(name, plan)[place] > sign * of(name, plan)[best] ? place : best));

const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const FIVE_DIGITS = new Intl.NumberFormat("en", { maximumSignificantDigits: 5 });
const number = (value) => (Math.abs(value) >= 1e4 ? WHOLE : FIVE_DIGITS).format(Math.abs(value) < 1e-9 ? 0 : value);
const rough = (value) => number(Number(value.toPrecision(3)));
const percent = (share) => `${Math.max(0, 100 * share).toFixed(1)}%`;
const chance = (share) => (share > 0 && share < 0.0005 ? "under 0.1%" : percent(share));
const formatOf = (name) => (isShare(name) ? percent : number);
