// From rows, positions and the x axis to spans of blocks, and back.
//
// `rows` are a start and an end, as in --regions. A function that cannot find a span returns the
// `problem`, in words.

const DAY = 86_400_000; // Milliseconds. Dates are held as days since 1970.

/** Return the first index below `count` at which `isReached`, which then stays true. */
function firstWhere(count, isReached) {
  let [low, high] = [0, count];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (isReached(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** Return the span of a group, given its index. */
function spanOfGroup({ columns: { group } }, index) {
  const reach = (least) => firstWhere(group.length, (block) => group[block] >= least);
  return { first: reach(index), stop: reach(index + 1) };
}

function rowsOfSpan({ columns }, { first, stop }) {
  return [columns.start[first], columns.end[stop - 1]];
}

/** Return the span of `rows`. Where no block ends at them, it snaps to the nearest that does. */
function spanOfRows(signal, [start, end]) {
  const { start: starts, end: ends, group } = signal.columns;
  if (end <= start) return { problem: "A region must end after it starts." };
  if (end > signal.rows) {
    return { problem: `The signal has only ${count(signal.rows)} rows. They count from 0.` };
  }
  // Where groups take turns in the file, blocks of several groups lie around one row.
  const blockOf = (row, isPreferred) => {
    const around = (_, block) => starts[block] <= row && row < ends[block];
    const best = starts.findIndex((_, block) => around(_, block) && isPreferred(block));
    return best >= 0 ? best : starts.findIndex(around);
  };
  let first = blockOf(start, (block) => starts[block] === start);
  let last = ends.indexOf(end);
  if (last < 0) last = blockOf(end - 1, (block) => group[block] === group[first]);
  if (first < 0 || last < 0) return { problem: "Type the rows of a region that you dragged." };
  if (group[first] !== group[last]) return { problem: REFUSALS.groups };
  if (first < last && start - starts[first] > ends[first] - start) first++;
  if (first < last && ends[last] - end > end - starts[last]) last--;
  return { first, stop: last + 1 };
}

/** Return the x at which the dot of a span is drawn. */
function centreOf({ areBins, columns: { left, right }, isSnapped }, { first, stop }) {
  return (left[first] + (areBins || isSnapped ? right : left)[stop - 1]) / 2;
}

/** Return the blocks whose dots lie between two places on the x axis. There may be none. */
function blocksBetween(signal, low, high) {
  const blocks = signal.columns.left.length;
  const centre = (block) => centreOf(signal, { first: block, stop: block + 1 });
  return {
    first: firstWhere(blocks, (block) => centre(block) >= low),
    stop: firstWhere(blocks, (block) => centre(block) > high),
  };
}

/** Return the span of a drag, within the group that holds the middle one of its blocks. */
function spanOfDrag(signal, low, high) {
  const { first, stop } = blocksBetween(signal, low, high);
  if (first >= stop) return { problem: "No row lies there." };
  const group = spanOfGroup(signal, signal.columns.group[(first + stop - 1) >> 1]);
  return { first: Math.max(first, group.first), stop: Math.min(stop, group.stop) };
}

/** Return the position of a block's start (`side` "from") or end ("to"), as the file has it. */
function positionText(signal, side, block) {
  const value = signal.columns[side][block];
  return Number.isNaN(value) ? "" : String(signal[`${side}Text`]?.[block] ?? value);
}

/** Return a typed position as a number, or NaN. A bare date as an end takes in its whole day. */
function typedPosition(signal, text, isEnd) {
  if (signal.positionKind === "number") {
    const digits = /^-?\d{1,3}(,\d{3})+$/.test(text) ? text.replaceAll(",", "") : text;
    return digits ? Number(digits) : NaN;
  }
  for (const side of ["from", "to"]) {
    const block = signal[`${side}Text`].indexOf(text);
    if (block >= 0) return signal.columns[side][block];
  }
  const [, day, time] = text.match(/^(\d{4}-\d\d-\d\d)(?:[ T](\d\d:[\d:.]+))?$/) ?? [];
  if (signal.positionKind !== "date" || !day) return NaN;
  return Date.parse(`${day}T${time ?? (isEnd ? "23:59:59.999" : "00:00")}Z`) / DAY;
}

/** Return the span from one typed position to another, in a group. A bin counts by its midpoint. */
function spanOfPositions(signal, groupIndex, texts) {
  const [low, high] = texts.map((text, isEnd) => typedPosition(signal, text.trim(), isEnd));
  if (Number.isNaN(low) || Number.isNaN(high)) {
    const example = positionText(signal, "from", 0);
    return { problem: `Type both positions as the file has them, such as ${example}.` };
  }
  const { from, to } = signal.columns;
  const group = spanOfGroup(signal, groupIndex);
  const blocks = Array.from({ length: group.stop - group.first }, (_, i) => group.first + i);
  const isLabel = signal.positionKind === "label"; // Labels have no order but that of the rows.
  const middle = (block) => (from[block] + to[block]) / 2;
  const first = blocks.find((block) => (isLabel ? from[block] === low : middle(block) >= low));
  const last = blocks.findLast((block) => (isLabel ? to[block] === high : middle(block) <= high));
  if (!isLabel && !signal.axisIsPosition) {
    return { problem: "The positions are out of order, or some are missing. Type rows." };
  }
  return first <= last ? { first, stop: last + 1 } : { problem: "No row lies there." };
}

/** Return where a span lies: its rows, and any group and positions. */
function placeText(signal, span) {
  const [start, end] = rowsOfSpan(signal, span);
  const labels = [signal.groups[signal.columns.group[span.first]]];
  if (signal.positionKind) {
    const to = positionText(signal, "to", span.stop - 1);
    labels.push(`${positionText(signal, "from", span.first)} to ${to}`);
  }
  const own = labels.filter(Boolean).join(" ");
  return `${start}–${end}${own && ` (${own})`}`;
}

/** Return the `name` and the `text` of a file of `spans` that --regions reads. */
function regionsFile(signal, spans) {
  const { group, from, to } = signal.columns;
  const asBed = ({ first, stop }) => {
    return [signal.groups[group[first]], from[first] - signal.bedOffset, to[stop - 1]];
  };
  const isBed = signal.bedOffset !== undefined;
  const rows = spans.map((span) => (isBed ? asBed(span) : rowsOfSpan(signal, span)));
  const lines = isBed ? rows : [["start", "end"], ...rows];
  const text = lines.map((cells) => `${cells.join("\t")}\n`).join("");
  return { name: isBed ? "regions.bed" : "regions.tsv", text };
}
