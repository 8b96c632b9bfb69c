// The last step of an interval. regions/intervals/errors.py supplies its terms, block by block.
//
// A `signal` holds that export: its constants, and its `columns` with a row per block.
// A `span` is a run of blocks, from `first` up to but not including `stop`.

const total = (values) => values.reduce((sum, value) => sum + value, 0);
const sumOfSquares = (values) => total(values.map((value) => value * value));

/** Return the sum over `span` of a column with one number per block. */
function sumOver(column, { first, stop }) {
  return total(column.subarray(first, stop));
}

/** Return the sums over `span` of a column that has a number per sample in each block. */
function sumsBySample(signal, column, { first, stop }) {
  const samples = column.length / signal.columns.points.length;
  const sums = new Float64Array(samples);
  for (let i = first * samples; i < stop * samples; i++) sums[i % samples] += column[i];
  return sums;
}

/** Return the weighted mean over `span` of `valueOf(block)`. Its first block must hold a point. */
function meanOver({ columns }, { first, stop }, valueOf = (block) => columns.mean[block]) {
  const weight = sumOver(columns.weight, { first, stop });
  const base = valueOf(first); // Sums about it lose nothing to an offset.
  let shift = 0;
  for (let block = first; block < stop; block++) {
    if (columns.points[block]) shift += (valueOf(block) - base) * (columns.weight[block] / weight);
  }
  return base + shift;
}

/** Return the mean over `span` of the first condition (`index` 0) or the second. */
function conditionMean(signal, span, index) {
  return meanOver(signal, span, (block) => signal.columns.conditionMeans[2 * block + index]);
}

/** Return `span` less the empty blocks at its ends. */
function trimmed({ columns }, { first, stop }) {
  while (first < stop && !columns.points[first]) first++;
  while (first < stop && !columns.points[stop - 1]) stop--;
  return { first, stop };
}

// The forms of standard error. Each returns a region's `k` and standard `error`, or
// the `reason` why it has no interval.
const MODELS = {
  constant(signal, span, n) {
    if (n < signal.least) return { reason: "too_short" };
    return { k: signal.q, error: signal.sigma / Math.sqrt(n) };
  },

  varying(signal, span, n) {
    const { columns } = signal;
    const length = sumOver(columns.length, span);
    if (length < signal.leastLength) return { reason: "too_short" };
    const local = sumOver(columns.variance, span);
    let variance = local * factorAt(signal, n);
    if (columns.differences) {
      const between = sumOver(columns.differenceToNext, { ...span, stop: span.stop - 1 });
      const own = ((sumOver(columns.differences, span) + between) * n) / Math.max(n - 1, 1);
      variance += Math.max(own - local, 0) * signal.factors[0];
    }
    const isMultiscale = signal.totalLength !== null;
    const penalty = isMultiscale ? Math.sqrt(2 + 2 * Math.log(signal.totalLength / length)) : 0;
    const error = signal.sigma * (Math.sqrt(variance) / sumOver(columns.weight, span));
    return { k: signal.q + penalty, error };
  },

  jackknife(signal, span, n) {
    const { columns } = signal;
    if (n < signal.least) return { reason: "too_short" };
    let squares = sumOfSquares(sumsBySample(signal, columns.influence, span));
    let kind = columns.shares ? dfClass(signal, span) : 1;
    if (!kind) return { reason: "few_samples" };
    if (columns.expected) {
      kind = signal.classLengths.filter((length) => length <= n).length;
      const expected = sumOver(columns.expected, span);
      squares = signal.kept[kind] * squares + signal.borrowed[kind] * expected;
    }
    const k = signal.kByClass[Math.min(kind, signal.kByClass.length - 1)];
    const variance = squares / sumOver(columns.weight, span) ** 2;
    const floor = n <= signal.factorLengths?.at(-1) ? factorAt(signal, n) : 0; // Under skew.
    const own = variance > signal.noSpread ? variance : 1;
    return { k, error: signal.unit * Math.sqrt(Math.max(own, floor)) };
  },
};

/** Return the factor, or the floor, of a variance at `n` points, interpolated on log scales. */
function factorAt({ factorLengths: lengths, factors }, n) {
  const above = lengths.findIndex((length) => length >= n);
  if (above <= 0) return factors.at(above);
  const below = above - 1;
  const way = Math.log(n / lengths[below]) / Math.log(lengths[above] / lengths[below]);
  return factors[below] * (factors[above] / factors[below]) ** way;
}

/** Return the class of the region's degrees of freedom, as `_df_class` in replicates/kernels.py. */
function dfClass(signal, span) {
  const shares = sumsBySample(signal, signal.columns.shares, span);
  let [variance, uncertainty] = [0, 0];
  for (const [stratum, stop] of signal.stops.entries()) {
    const own = shares.subarray(signal.stops[stratum - 1] ?? 0, stop);
    const effective = total(own) ** 2 / sumOfSquares(own);
    const df = effective - signal.lost[stratum];
    if (!(df >= signal.leastDf)) return 0;
    variance += signal.spreads[stratum] / effective;
    uncertainty += (signal.spreads[stratum] / effective) ** 2 / df;
  }
  return Math.floor(((signal.efficiency * variance ** 2) / uncertainty) * signal.dfSteps + 1e-6);
}

/** Return the standard error under --sigma segment, from the region's own standard deviation. */
function ownError(signal, span, n, mean) {
  const { columns, scale } = signal;
  const squareOf = (block) => ((columns.mean[block] - mean) / scale) ** 2;
  const within = sumOver(columns.squares, span) / sumOver(columns.weight, span);
  return scale * Math.sqrt((within + meanOver(signal, span, squareOf)) / Math.max(n - 1, 1));
}

/** Return a region's `n`, `mean`, `lower`, `upper` and `half` width, or the `reason` for fewer. */
function intervalOf(signal, whole) {
  const { columns } = signal;
  const span = trimmed(signal, whole);
  const differs = (column, { first, stop }) => column[first] !== column[stop - 1];
  if (differs(columns.group, whole)) return { reason: "groups" };
  if (span.first === span.stop) return { n: 0, reason: "no_data" };
  if (differs(columns.stretch, span)) return { reason: "gap" };

  const n = sumOver(columns.points, span);
  const mean = meanOver(signal, span);
  const conditionMeans = signal.conditions?.map((_, index) => conditionMean(signal, span, index));
  const found = { n, mean, conditionMeans, group: signal.groups[columns.group[span.first]] };
  const { k, error, reason } = MODELS[signal.model](signal, span, n);
  if (reason) return { ...found, reason };
  const half = k * (columns.squares ? ownError(signal, span, n, mean) : error);
  if (half === 0) return { ...found, reason: "no_spread" };
  return { ...found, half, lower: mean - half, upper: mean + half };
}
