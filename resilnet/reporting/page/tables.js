// Users' text enters the page only as text nodes.
const byId = (id) => document.getElementById(id);

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function bar(text, share) {
  const cell = element("td", text);
  cell.className = "bar";
  cell.style.setProperty("--share", `${100 * (share || 0)}%`);
  return cell;
}

function fill(id, headings, rows) {
  const line = (tag, cells) => element("tr", ...cells.map((cell) => (cell instanceof Node ? cell : element(tag, cell))));
  byId(id).replaceChildren(...(rows.length ? [line("th", headings), ...rows.map((row) => line("td", row))] : []));
}

function list(id, groups) {
  byId(id).replaceChildren(...groups.flatMap(([title, names]) =>
    [element("dt", `${title} (${names.length})`), element("dd", names.join(", ") || "none")]));
}

// The plan that is shown, minus the one that it is compared with.
function change([shown, other], format) {
  const size = Math.abs(shown - other);
  if (size <= 1e-9 * Math.abs(other) || !/[1-9]/.test(format(size))) return "";
  return (shown > other ? "+" : "−") + format(size).replace("%", "\u00a0pts");
}

// A column for each plan, and for two plans their difference.
function sideBySide(id, plans, rows, { bars = true } = {}) {
  const largest = Math.max(...rows.flatMap((row) => row.values));
  fill(id, ["", ...plans.map(planName), ...(plans.length > 1 ? ["Change"] : [])],
    rows.map(({ name, values, format = number }) => [
      name,
      ...values.map((value) => (bars ? bar(format(value), Math.max(0, value / largest)) : format(value))),
      ...(plans.length > 1 ? [change(values, format)] : []),
    ]));
}

function showTiles(plans) {
  const [plan, other] = plans, note = (text) => Object.assign(element("p", text), { className: "note" });
  const possible = range(run.scenarios.length).filter((place) => run.probability[place] > 0);
  const worst = run.hasScenarios && run.scenarios.length > 1
    ? { worst_service: figure(plan, "worst_service") < 1 - 1e-6 ? extreme("scenarioService", plan, -1) : undefined,
        worst_cost: extreme("scenarioCost", plan, 1, possible) } : {};
  byId("tiles").replaceChildren(...run.tiles.map((name) => {
    const values = plans.map((one) => figure(one, name)), format = formatOf(name), tile = element("div", note(labelOf(name)), element("strong", format(values[0])));
    if (worst[name] !== undefined) tile.append(note(`in ${run.scenarios[worst[name]]}`));
    if (other !== undefined) tile.append(note(`${change(values, format) || "no change"} against ${other === BASELINE ? "today" : planName(other).toLowerCase()}`));
    return Object.assign(tile, { className: "tile", id: `tile-${name}` });
  }));
}

function showPlans(plans) {
  const parts = (name) => run[name].map((part, place) => ({ name: part, values: plans.map((plan) => of(name, plan)[place]) }));
  const notices = plans.map((plan) => run.notices[plan]).filter(Boolean);
  byId("notice").textContent = notices.length ? [...notices, run.advice].join(" ") : "";
  byId("heading").textContent = plans.map(planName).join(" and ");
  byId("change-note").textContent = plans.length > 1 ? `Change is ${plans.map(planName).join(" minus ").toLowerCase()}.` : "";
  showTiles(plans);
  sideBySide("figures", plans, FIGURES.map((name) => (
    { name: labelOf(name), values: plans.map((plan) => figure(plan, name)), format: formatOf(name) })), { bars: false });
  sideBySide("costs", plans, parts("costParts").filter((row) => row.values.some((value) => Math.abs(value) > 1e-9)));
  sideBySide("risks", plans, parts("riskParts"));
  const broken = plans.includes(BASELINE) && run.broken.length;
  byId("broken").textContent = broken ? ["The baseline breaks these rules:", ...run.broken].join("\n") : "";
  const worstFirst = (name, format, sign) => (run.hasScenarios ? run.scenarios : [])
    .map((scenario, place) => ({ name: `${scenario} (${chance(run.probability[place])})`, values: plans.map((plan) => of(name, plan)[place]), format }))
    .sort((one, another) => sign * (another.values[0].toPrecision(6) - one.values[0].toPrecision(6) || another.values.at(-1) - one.values.at(-1)));
  sideBySide("scenario-costs", plans, worstFirst("scenarioCost", number, 1), { bars: false });
  sideBySide("scenario-service", plans, worstFirst("scenarioService", percent, -1), { bars: false });
  showDecisions(plans);
}

function showDecisions(plans) {
  const [design, other] = plans.map((plan) => of("design", plan));
  const named = (sites) => sites.map((site) => run.sites[site]);
  const withTiming = (sites) => sites.map((site) => run.sites[site] + (timingWords(design[site]) && ` (${timingWords(design[site])})`));
  const withLevels = (sites) => sites.map((site) => `${run.sites[site]} (${levelName(site, design[site])})`);
  const lists = Object.fromEntries(run.siteGroups.map(({ heading, choices, namesLevel }, place) => [
    place ? capital(heading) : `${planName(plans[0])} ${heading}`,
    (namesLevel ? withLevels : withTiming)(SITES.filter((site) => choices[site][design[site]])),
  ]));
  const provided = plans.map((plan) => of("provisions", plan));
  run.provisions.forEach(([group, label, isAmount], place) => {
    lists[capital(group)] ??= [];
    if (provided[0][place]) lists[capital(group)].push(isAmount ? `${label}: ${number(provided[0][place])}` : label);
  });
  list("decisions", Object.entries(lists));
  list("critical", plans.map((plan) =>
    [`Critical sites of ${planName(plan).toLowerCase()}`, named(SITES.filter((site) => of("critical", plan)[site]))]));
  const status = (plan, site) => choiceName(site, of("design", plan)[site]) + (of("critical", plan)[site] ? ", critical" : "");
  const rows = other ? SITES.map((site) => [run.sites[site], ...plans.map((plan) => status(plan, site))]) : [];
  run.provisions.forEach(([group, label, isAmount], place) => {
    const cells = provided.map((values) => (isAmount ? number(values[place]) : values[place] ? "yes" : "no"));
    if (other) rows.push([`${capital(group)} ${label}`, ...cells]);
  });
  fill("differences", ["Where they differ", ...plans.map(planName)], rows.filter((row) => row[1] !== row[2]));
}

function showFrequency(kept) {
  const NEARLY_ALL = 0.9, designs = kept.map((plan) => of("design", plan));
  const share = (test) => designs.filter(test).length / designs.length;
  const sites = SITES.filter((site) => run.optional[site] && kept.length)
    .map((site) => ({ site, open: share((design) => design[site] !== CLOSED), fortified: share((design) => isRinged(site, design[site])) }))
    .sort((one, another) => another.open - one.open);
  const core = sites.filter(({ open }) => open >= NEARLY_ALL).length;
  byId("core").textContent = sites.length ? `${core} of ${sites.length} candidates are open in at least 90% of them.` : "";
  fill("frequency", ["", "Open", capital(run.ring)],
    sites.map(({ site, open, fortified }) => [run.sites[site], bar(percent(open), open), bar(percent(fortified), fortified)]));
}
