function offer(id, options, value) {
  byId(id).replaceChildren(...options.map(([key, text]) => new Option(text, key)));
  byId(id).value = value;
}

function addBound(name) {
  const values = range(run.count).map((plan) => figure(plan, name) * (isShare(name) ? 100 : 1));
  const [least, most] = [Math.min, Math.max].map((pick) => values.reduce((one, another) => pick(one, another)));
  const input = Object.assign(element("input"), { id: `bound-${name}`, type: "number", step: "any" });
  input.placeholder = isShare(name) ? least.toFixed(1) : number(isMaximised(name) ? least : most);
  input.addEventListener("input", refresh);
  byId("bounds").append(element("label", `${labelOf(name)} ${isShare(name) ? "(%) " : ""}at ${isMaximised(name) ? "least" : "most"}`, input));
}

function keptPlans() {
  const bounds = FIGURES.map((name) => [name, byId(`bound-${name}`).valueAsNumber]).filter(([, limit]) => !Number.isNaN(limit));
  return range(run.count).filter((plan) => bounds.every(([name, limit]) =>
    (figure(plan, name) * (isShare(name) ? 100 : 1) - limit) * (isMaximised(name) ? -1 : 1) <= 1e-9 * Math.abs(limit)));
}

function refresh() {
  const kept = keptPlans();
  const plans = [...new Set([byId("plan").value, byId("other").value].filter(Boolean).map(Number))];
  byId("kept").textContent = `${number(kept.length)} of ${number(run.count)} plans are within the bounds.`;
  showFrequency(kept);
  showPlans(plans);
  const scenario = Number(byId("scenario").value);
  if (run.hasScenarios) showOperations(plans[0], scenario);
  if (run.years) showRoadmap(plans);
  const period = byId("period").value === "" ? null : Number(byId("period").value);
  return Promise.all([drawFront(kept, plans), drawMap(plans[0], scenario, period), run.timeline && drawTimeline(plans[0], scenario)]);
}

async function start() {
  await unpack();
  const [x, y, colour = run.axes[0]] = run.axes;
  for (const [id, value] of Object.entries({ x, y, colour })) offer(id, FIGURES.map((name) => [name, labelOf(name)]), value);
  // The plans that have a title come first.
  const titles = (plan) => run.titles.filter(([, titled]) => titled === plan).map(([title]) => (title === "balanced" ? "the knee" : title)).join(", ");
  const plans = [...new Set([...run.titles.map(([, plan]) => plan), ...range(run.count)])]
    .map((plan) => [plan, planName(plan) + (titles(plan) && ` (${titles(plan)})`)]);
  if (BASELINE !== null) plans.unshift([BASELINE, "Baseline (today's network)"]);
  offer("plan", plans, run.opened);
  offer("other", [["", "none"], ...plans], BASELINE ?? "");
  offer("scenario", [...run.scenarios.entries()], run.probability.indexOf(Math.max(...run.probability)));
  offer("period", [["", "all periods"], ...run.periods.entries()], "");
  if (run.timeline) offerItems();
  FIGURES.forEach(addBound);
  for (const select of document.querySelectorAll("select")) select.addEventListener("change", refresh);
  await refresh();
  byId("front").on("plotly_click", ({ points, event }) => {
    byId(event.shiftKey ? "other" : "plan").value = points[0].customdata;
    refresh();
  });
  byId("map").on("plotly_relayout", (changed) => "annotations" in changed || nameSites());
  document.body.dataset.ready = "yes";
}

start();
