// From values to pixels, with round ticks.

const TIME_STEPS_S = [1, 5, 15, 60, 300, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200];
const DAY_S = 86_400;

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((times) => times * power >= least);
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => (first + k) * step);
}

function numberTicks(low, high, count) {
  const step = roundStep((high - low) / count);
  const digits = Math.min(Math.max(-Math.floor(Math.log10(step)), 0), 12);
  const format = new Intl.NumberFormat("en", {
    minimumFractionDigits: digits,
    signDisplay: "negative",
  });
  return multiples(step, low, high).map((at) => [at, format.format(at).replace("-", "−")]);
}

function decadeTicks(low, high, count) {
  const text = (power) => (Math.abs(power) < 4 ? `${Number(`1e${power}`)}` : `1e${power}`);
  return multiples(Math.ceil((high - low) / count), low, high).map((at) => [at, text(at)]);
}

/** In UTC, whatever the browser's own zone. Midnight shows the date. */
function timeTicks(low, high, count, epochS) {
  const least = (high - low) / count;
  const step =
    TIME_STEPS_S.find((each) => each >= least) ?? DAY_S * roundStep(Math.max(least / DAY_S, 1));
  return multiples(step, low + epochS, high + epochS).map((unixS) => {
    const iso = new Date(1000 * unixS).toISOString();
    return [unixS - epochS, unixS % DAY_S ? iso.slice(11, step < 60 ? 19 : 16) : iso.slice(5, 10)];
  });
}

/** The span that an axis must cover, with a margin. A logarithmic one is in decades. */
export function extent(axis, values) {
  if (axis.lanes) return [-0.6, axis.lanes.length - 0.4];
  const own = axis.isLog ? values.map(Math.log10) : axis.hasZero ? [0, ...values] : values;
  const [low, high] = [Math.min(...own), Math.max(...own)];
  if (axis.isLog) return [Math.floor(low - 0.1), Math.ceil(high + 0.1)];
  const isTime = "epochS" in axis;
  const least = isTime ? 1 : high > low ? Math.abs(high) * 1e-9 : Math.abs(high) * 1e-3 || 1;
  const margin = Math.max((high - low) * (isTime ? 0.02 : 0.08), least);
  return [axis.hasZero ? low : low - margin, high + margin];
}

export function ticks(axis, [low, high], count) {
  if (axis.lanes) return axis.lanes.map((name, place) => [place, name]);
  if (axis.isLog) return decadeTicks(low, high, count);
  return "epochS" in axis
    ? timeTicks(low, high, count, axis.epochS)
    : numberTicks(low, high, count);
}

export function scale([low, high], from, to) {
  return (value) => from + ((value - low) * (to - from)) / (high - low);
}
