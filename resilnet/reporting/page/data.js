// The run's figures, as report_data.py packs them. Plans are counted from 0, and a baseline comes last.
const run = JSON.parse(document.getElementById("data").textContent);
const arrays = {}, owned = [];  // those that are common to all plans, and by plan those that it has alone
const FIGURES = Object.keys(run.figures);
const CLOSED = 0, FIRST_LEVEL = 2;
const range = (length) => Array.from({ length }, (_, place) => place);
const SITES = range(run.sites.length);
const BASELINE = run.baseline ? run.count : null;

async function unpack() {
  const types = { float64: Float64Array, float32: Float32Array, int32: Int32Array,
                  uint32: Uint32Array, uint16: Uint16Array, uint8: Uint8Array };
  const text = atob(run.block), bytes = new Uint8Array(text.length);
  for (let place = 0; place < text.length; place++) bytes[place] = text.charCodeAt(place);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const block = await new Response(stream).arrayBuffer();
  for (let start = 0, view = new DataView(block); start < block.byteLength;) {
    const [kind, plan, size] = [0, 4, 8].map((offset) => view.getInt32(start + offset, true)), [name, type] = run.kinds[kind];
    const end = start + 12 + size * types[type].BYTES_PER_ELEMENT;
    (plan < 0 ? arrays : (owned[plan] ??= {}))[name] = new types[type](block.slice(start + 12, end));
    start = end;
  }
}

const textOf = (name, plan) => new TextDecoder().decode(owned[plan][name]);
const hasFlows = (plan) => "flows.pair" in owned[plan];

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
const otherName = (plan) => (plan === BASELINE ? run.baseline.name : `plan ${plan + 1}`);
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
  if (choice === CLOSED) return run.hosts[site] ? "market with no facility" : "closed";
  return [levelOf(choice) < FIRST_LEVEL ? "open" : `level ${levelName(site, choice)}`, timingWords(choice)].filter(Boolean).join(", ");
}

const laneName = (origin, destination) => `${run.sites[origin]} → ${run.sites[destination]}`;

// The rows of a table in one scenario, or null if the page does not hold it. `source` is `arrays`, or a plan's own.
function rowsOf(table, source, scenario) {
  const scenarios = source[`${table}.scenario`], columns = Object.keys(source).filter((name) => name.startsWith(`${table}.`));
  if (!scenarios) return null;
  return range(scenarios.length).filter((row) => scenarios[row] === scenario).map((row) =>
    Object.fromEntries([["row", row], ...columns.map((name) => [name.slice(table.length + 1), source[name][row]])]));
}

// What a plan ships in a scenario, or null if the page does not hold it. The period may be null, for all. A flow may have no cost.
function flows(plan, scenario, period = null) {
  const own = owned[plan], table = period === null ? "flows" : "periodFlows", pairs = own[`${table}.pair`];
  if (!pairs) return null;
  return range(pairs.length).filter((row) => period === null || own["periodFlows.period"][row] === period).map((row) => {
    const cell = row * run.scenarios.length + scenario, root = own[`${table}.root`][cell] / 65535;
    return { origin: arrays.ends[2 * pairs[row]], destination: arrays.ends[2 * pairs[row] + 1],
             quantity: root * root * own[`${table}Peak`][0], cost: period === null ? own.freight?.[cell] : undefined };
  }).filter((flow) => flow.quantity > 0);
}

const inScenario = (values, scenario) => values.subarray(scenario * SITES.length, (scenario + 1) * SITES.length);

// The share of each site's demand that is delivered, NaN where it has none. It is rough for a plan without `short`.
function siteService(plan, scenario) {
  if (!run.hasScenarios) return null;
  const { short, service } = owned[plan], wanted = inScenario(arrays.wanted, scenario);
  return SITES.map((site) => {
    const cell = scenario * SITES.length + site, steps = service[cell] / run.serviceSteps;
    return !wanted[site] ? NaN : short && steps < 1 ? Math.max(0, 1 - short[cell] / wanted[site]) : steps;
  });
}

// Likewise in one period, or null if the page does not know.
function periodSiteService(plan, scenario, period) {
  const short = rowsOf("lost", owned[plan], scenario), lost = SITES.map(() => 0), wanted = arrays.periodWanted;
  if (!short) return null;
  for (const row of short) lost[row.site] += row.period === period ? row.lost : 0;
  const first = (scenario * run.periods.length + period) * SITES.length;
  return SITES.map((site) => Math.max(0, 1 - lost[site] / wanted[(first + site) % wanted.length]));
}

// The scenario in which a plan's figure, times the sign, is largest.
const extreme = (name, plan, sign, among = range(run.scenarios.length)) =>
  among.reduce((best, place) => (sign * of(name, plan)[place] > sign * of(name, plan)[best] ? place : best));

// Undefined if no scenario is served worse than another.
function worstScenario(plan) {
  const service = of("scenarioService", plan);
  return Math.max(...service) - Math.min(...service) > 1e-9 ? extreme("scenarioService", plan, -1) : undefined;
}

// For each kind of decision, its verb and the plan's sites in words.
function decisionsOf(plan) {
  const design = of("design", plan);
  return run.decisions.map(({ verb, always, words }) => ({ verb, always, sites: SITES.map((site) => words[`${site} ${design[site]}`]).filter(Boolean) }));
}
