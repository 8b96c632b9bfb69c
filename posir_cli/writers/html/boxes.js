// Boxes of a grid, and the last step of their intervals.
//
// A `box` has a start and an end for each axis, as in [[3, 9], [18, 27]]. The end is left out.

/** Return the numbers of all cells in a box. */
function cellsOfBox({ strides }, box) {
  let cells = [0];
  box.forEach(([start, end], axis) => {
    const steps = Array.from({ length: end - start }, (_, i) => (start + i) * strides[axis]);
    cells = cells.flatMap((cell) => steps.map((step) => cell + step));
  });
  return cells;
}

/** Return the box of a text such as "3-9, 18-27", or null if it is no box of this grid. */
function typedBox({ shape }, text) {
  const sides = text.split(/[,×x]/).map((side) => side.match(/^\s*(\d+)\s*[-–:]\s*(\d+)\s*$/));
  if (sides.length !== shape.length || sides.includes(null)) return null;
  const box = sides.map((side) => side.slice(1).map(Number).sort((a, b) => a - b));
  return box.every(([start, end], axis) => start < end && end <= shape[axis]) ? box : null;
}

/** Return the sides of the least box that holds some `cells`. */
function sidesOf({ shape, strides }, cells) {
  return shape.map((length, axis) => {
    let [low, high] = [length, 0];
    for (const cell of cells) {
      const index = Math.floor(cell / strides[axis]) % length;
      [low, high] = [Math.min(low, index), Math.max(high, index)];
    }
    return high - low + 1;
  });
}

/** Return the interval of a box, given its `cells` in the mask, as regions/boxes/masked_kernels.py. */
function intervalOfBox(grid, cells) {
  if (!cells.size) return { n: 0, reason: "no_data" };
  const { gains, leastSides, tails = [0, 1], columns } = grid;
  const product = (factors) => factors.reduce((a, b) => a * b);
  const base = columns.values[cells.values().next().value]; // Sums about it lose nothing to an offset.
  let [shift, variances, spikes] = [0, 0, 0];
  for (const cell of cells) {
    shift += columns.values[cell] - base;
    variances += columns.variances?.[cell] ?? 1;
    spikes += columns.spikes?.[cell] ?? 0;
  }
  const [n, mean, sides] = [cells.size, base + shift / cells.size, sidesOf(grid, cells)];
  if (2 * n < product(leastSides) || sides.some((side, axis) => side < leastSides[axis])) {
    return { n, mean, reason: "too_short" };
  }
  const gainOf = (component) => product(sides.map((side, axis) => component[axis][side]));
  const gain = gains ? gains.map(gainOf).reduce((a, b) => a + b) : 1;
  const variance = variances * gain * (1 + tails[0] / (n + tails[1])) + spikes;
  const half = (grid.q * grid.sigma * Math.sqrt(variance)) / n;
  return { n, mean, half, lower: mean - half, upper: mean + half };
}

/** Return a file of `boxes` that --regions reads. */
function boxesFile({ shape }, boxes) {
  const head = shape.map((_, axis) => [`start_${axis}`, `end_${axis}`]);
  return { name: "regions.tsv", parts: [head, ...boxes].map((row) => `${row.flat().join("\t")}\n`) };
}
