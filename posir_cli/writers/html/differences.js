// The comparison of two intervals, on a line or a grid.

/** Return whether `after` surely differs from `before`, by more than any --min-change. */
function surelyDiffers(signal, before, after, half) {
  return Math.abs(after - before) - signal.minChange - signal.minShare * Math.abs(before) > half;
}

/** Return the second interval less the first, with its `verdict`. Their half-widths add up. */
function differenceOf(signal, first, second) {
  if (!first.n || !second.n) return { verdict: "untested" };
  const mean = second.mean - first.mean;
  if (first.reason || second.reason) return { mean, verdict: "untested" };
  const half = first.half + second.half;
  const differs = surelyDiffers(signal, first.mean, second.mean, half);
  const verdict = differs ? "significant" : "not_significant";
  return { mean, half, lower: mean - half, upper: mean + half, verdict };
}
