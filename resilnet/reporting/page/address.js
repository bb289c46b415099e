// The address keeps the plans, the scenario and the bounds, so that a view can be sent on or reloaded.
const likeliest = () => run.probability.indexOf(Math.max(...run.probability));
const planWord = (value) => (value === "" ? "none" : Number(value) === BASELINE ? "baseline" : Number(value) + 1);

function writeAddress() {
  const bounds = FIGURES.map((name) => [name, byId(`bound-${name}`).value.trim()]).filter(([, text]) => text);
  const choices = { plan: planWord(byId("plan").value), other: planWord(byId("other").value), scenario: run.scenarios[byId("scenario").value] };
  history.replaceState(null, "", `#${new URLSearchParams([...Object.entries(choices), ...bounds])}`);
}

// What the address lacks, or this run does not have, takes its default.
function readAddress() {
  const given = new URLSearchParams(location.hash.slice(1)), scenario = run.scenarios.indexOf(given.get("scenario"));
  for (const [id, otherwise] of [["plan", run.opened], ["other", BASELINE ?? ""]]) {
    byId(id).value = [...byId(id).options].find(({ value }) => String(planWord(value)) === given.get(id))?.value ?? otherwise;
  }
  byId("scenario").value = scenario < 0 ? likeliest() : scenario;
  for (const name of FIGURES) byId(`bound-${name}`).value = given.get(name) ?? "";
}
