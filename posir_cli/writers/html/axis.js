// The ticks of the x axis: groups, positions, dates, labels or rows.

const PIXELS_PER_CHARACTER = 8; // Of a tick's label.
const LONGEST_TICK = 24; // Characters.

function shortened(label) {
  const text = withShortHash(label);
  return text.length > LONGEST_TICK ? `${text.slice(0, LONGEST_TICK - 1)}…` : text;
}

/** Return round numbers between `low` and `high`, at most `most` of them. */
function roundNumbers(low, high, most) {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = [1, 2, 5, 10].map((m) => m * power).find((one) => one * most >= high - low);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, i) => Number(((first + i) * step).toPrecision(15)));
}

/** Return the `title` of the x axis, and its `ticks` as [x, label], in the file's own terms. */
function axisOf(signal, view, [low, high], width) {
  const { columns, groups, positionKind } = signal;
  if (view.first >= view.stop) return { title: "", ticks: [] };
  const [firstGroup, lastGroup] = [columns.group[view.first], columns.group[view.stop - 1]];
  const roomFor = (label) => ((label.length + 3) * PIXELS_PER_CHARACTER * (high - low)) / width;
  const spaced = (ticks) => {
    let filled = -Infinity;
    return ticks.filter(([x, label]) => {
      const fits = x - roomFor(label) / 2 >= filled;
      if (fits) filled = x + roomFor(label) / 2;
      return fits;
    });
  };
  if (firstGroup !== lastGroup) {
    const ticks = groups.slice(firstGroup, lastGroup + 1).map((name, index) => {
      const { first, stop } = spanOfGroup(signal, firstGroup + index);
      const x = (Math.max(columns.left[first], low) + Math.min(columns.right[stop - 1], high)) / 2;
      return [x, shortened(name.replace(/^chr(?=.)/, ""))];
    });
    return { title: "", ticks: spaced(ticks) };
  }

  const isPosition = signal.axisIsPosition || positionKind === "label";
  const unit = !isPosition ? "row" : signal.areBins ? "position" : signal.positionName;
  const title = [groups[firstGroup], unit].filter(Boolean).join(", ");
  const own = isPosition ? columns.from : columns.start;
  const [shift, lastShift] = [view.first, view.stop - 1].map((b) => columns.left[b] - own[b]);
  if (isPosition ? positionKind === "number" : shift === lastShift) {
    const text = (value) => (Math.abs(value) >= 10_000 ? count(value) : String(value));
    const most = (high - low) / roomFor(text(Math.round(high - shift)).padEnd(8));
    const values = roundNumbers(low - shift, high - shift, Math.max(most, 2));
    return { title, ticks: values.map((value) => [value + shift, text(value)]) };
  }
  const ticks = [];
  for (let block = view.first; block < view.stop; block++) {
    const label = isPosition ? positionText(signal, "from", block) : String(own[block]);
    ticks.push([columns.left[block], shortened(label).padEnd(LONGEST_TICK / 2)]);
  }
  return { title, ticks: spaced(ticks).map(([x, label]) => [x, label.trim()]) };
}
