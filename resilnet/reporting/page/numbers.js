// Numbers as the page writes them.
const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const FIVE_DIGITS = new Intl.NumberFormat("en", { maximumSignificantDigits: 5 });
const SCALES = { billion: 1e9, million: 1e6 };
const number = (value) => (Math.abs(value) >= 1e4 ? WHOLE : FIVE_DIGITS).format(Math.abs(value) < 1e-9 ? 0 : value);
const rough = (value) => number(Number(value.toPrecision(3)));
const points = (share) => `${Math.max(0, 100 * share).toFixed(1)}%`;
// A shortage is never rounded up to the whole.
const percent = (share) => points(share < run.allButRounding ? Math.min(share, 0.999) : share);
const chance = (share) => (share > 0 && share < 0.0005 ? "under 0.1%" : percent(share));
const formatOf = (name) => (isShare(name) ? percent : number);
const counted = (count, word) => `${number(count)} ${word}${count === 1 ? "" : "s"}`;

// The plan that is shown, minus the one that it is compared with.
function change([shown, other], format) {
  const size = Math.abs(shown - other);
  if (size <= 1e-9 * Math.abs(other) || !/[1-9]/.test(format(size))) return "";
  return (shown > other ? "+" : "−") + format(size).replace("%", "\u00a0pts");
}
