// The sentences above change their length, so the part that was clicked is scrolled back under the pointer.
function choose(plan, toCompare, part) {
  const top = () => byId(part).getBoundingClientRect().top, before = top();
  byId(toCompare ? "other" : "plan").value = plan;
  refresh();
  scrollBy(0, top() - before);
}

// Draws everything from the controls. Only a change by the reader goes into the address.
async function refresh() {
  const kept = keptPlans(), plans = [...new Set([byId("plan").value, byId("other").value].filter(Boolean).map(Number))];
  const scenario = Number(byId("scenario").value), period = byId("period").value === "" ? null : Number(byId("period").value);
  showPlanTable(kept, plans[0]);
  showFrequency(kept);
  showPlans(plans);
  showServed(plans[0], scenario);
  if (run.hasScenarios) showOperations(plans[0], scenario);
  if (run.periodic) showPeriods(plans);
  if (document.body.dataset.ready) writeAddress();
  await Promise.all([drawFront(kept, plans), drawMap(plans[0], scenario, period), run.timeline && drawTimeline(plans[0], scenario)]);
}

function offerChoices() {
  const [x, y, colour = run.axes[0]] = run.axes, plans = planOptions();
  for (const [id, value] of Object.entries({ x, y, colour })) offer(id, FIGURES.map((name) => [name, labelOf(name)]), value);
  offer("plan", plans, run.opened);
  offer("other", [["", "none"], ...plans], "");
  offer("scenario", [...run.scenarios.entries()], 0);
  offer("period", [["", "all periods"], ...run.periods.entries()], "");
  offer("tier", [["", "all tiers"], ...run.tiers.map((tier) => [tier, tier])], "");
  offer("view", run.views.map(({ name }, place) => [place, name]), 0);
  byId("tier").parentElement.hidden = run.tiers.length < 2;
  byId("view").parentElement.hidden = run.views.length < 2;
  if (run.timeline) offerItems();
  MONEY_FIRST.forEach(addBound);
}

async function start() {
  await unpack();
  numberDesigns();
  offerChoices();
  readAddress();
  for (const control of document.querySelectorAll("select, [type=checkbox]")) control.onchange = refresh;
  for (const search of document.querySelectorAll("[type=search]")) search.oninput = refresh;
  byId("more-plans").onclick = () => { planTable.groups += GROUPS_AT_ONCE; refresh(); };
  onhashchange = () => { readAddress(); refresh(); };
  onbeforeprint = () => scaleCharts(true);
  onafterprint = () => scaleCharts(false);
  await refresh();
  byId("front").on("plotly_click", ({ event }) => choose(nearestPlan(event), event.shiftKey, "front"));
  byId("map").on("plotly_relayout", (changed) => "annotations" in changed || nameSites());
  document.body.dataset.ready = "yes";
}

start();
