// The bounds that narrow the front. What is typed is read and echoed, or refused with the reason.
const BOUND = /^(baseline|today|)([+-]?)([\d.,]*)(e[+-]?\d+|)(%|million|billion|)$/;

// With either sign for decimals. Throws a sentence unless the digits can mean only one number.
function readDigits(digits, maySeparateThousands) {
  if (maySeparateThousands && /^[1-9]\d{0,2}[.,]\d{3}$/.test(digits)) {
    throw `This could be read in two ways. Write ${digits.replace(/[.,]/, "")} or ${digits.replace(",", ".")}0.`;
  }
  if (/^(\d+[.,]?\d*|[.,]\d+)$/.test(digits)) return Number(digits.replace(",", "."));
  if (/^\d{1,3}(,\d{3})+(\.\d+)?$/.test(digits)) return Number(digits.replaceAll(",", ""));
  if (/^\d{1,3}(\.\d{3})+(,\d+)?$/.test(digits)) return Number(digits.replaceAll(".", "").replace(",", "."));
  throw "This is not a number.";
}

const bestOf = (name) => range(run.count).map((plan) => figure(plan, name)).reduce((one, another) => (isMaximised(name) ? Math.max : Math.min)(one, another));

// The limit that the text means for this figure. Throws a sentence if there is none.
function readBound(name, text) {
  const tidy = text.toLowerCase().replaceAll("−", "-").replace(/(?<=\d)[\s'’](?=\d{3}(?!\d))/g, "").replace(/(?<![\d.,\s])\s+|\s+(?![\d.,\s])/g, "");
  const [, origin, sign, digits, exponent, suffix] = tidy.match(BOUND) ?? [];
  if (origin === undefined || (origin && digits && !sign)) throw "Write it like 1234.5, 95%, +5% or baseline-20%.";
  if (origin && BASELINE === null) throw "This report has no baseline.";
  if (origin === "today" && !run.baseline.isToday) throw "The baseline is not today's network. Write baseline.";
  if (origin && !(sign + digits + exponent + suffix)) return figure(BASELINE, name);
  const size = readDigits(digits, !isShare(name) && suffix !== "%") * Number(`1${exponent}`) * (SCALES[suffix] ?? 1), value = sign === "-" ? -size : size;
  if (origin || (sign && suffix === "%")) {
    const start = origin ? figure(BASELINE, name) : bestOf(name);
    if (suffix !== "%" && isShare(name)) throw "End it with %.";
    if (!origin && value && (value > 0) === isMaximised(name)) throw `A signed percentage counts from the best plan. Write ${value > 0 ? "-" : "+"}${size}%.`;
    return start + (suffix === "%" ? Math.abs(start) * value / 100 : value);
  }
  if (sign === "+") throw `Write +${digits}% to count from the best plan, or leave out the sign.`;
  if (!isShare(name)) {
    if (suffix === "%") throw `Write ${isMaximised(name) ? "-" : "+"}${digits}% to count from the best plan.`;
    return value;
  }
  if (!suffix && value > 0 && value <= 1) throw `Write ${number(100 * value)}% or ${value}%.`;
  if (value < 0 || value > 100) throw "A share lies between 0% and 100%.";
  return value / 100;
}

function addBound(name) {
  const input = Object.assign(element("input"), { id: `bound-${name}`, type: "text", autocomplete: "off", oninput: refresh });
  input.setAttribute("aria-describedby", `reading-${name}`);
  byId("bounds").append(element("div", element("label", `${labelOf(name)} at ${isMaximised(name) ? "least" : "most"}`, input),
    Object.assign(element("p"), { id: `reading-${name}` })));
}

// Null if the bound is blank or refused.
function limitOf(name) {
  const input = byId(`bound-${name}`), exactly = (value) => value.toLocaleString("en", { maximumSignificantDigits: 12 });
  let limit = null, reading = "";
  try {
    if (input.value.trim()) limit = readBound(name, input.value.trim());
    if (limit !== null) reading = `Read as ${isShare(name) ? `${exactly(100 * limit)}%` : exactly(limit)}.`;
  } catch (reason) {
    reading = `Not applied. ${reason}`;
  }
  input.ariaInvalid = Boolean(reading) && limit === null;
  Object.assign(byId(`reading-${name}`), { textContent: reading, className: limit === null ? "note warning" : "note" });
  return limit;
}

function keptPlans() {
  const bounds = FIGURES.map((name) => [name, limitOf(name)]).filter(([, limit]) => limit !== null);
  return range(run.count).filter((plan) => bounds.every(([name, limit]) =>
    (figure(plan, name) - limit) * (isMaximised(name) ? -1 : 1) <= 1e-9 * Math.abs(limit)));
}
