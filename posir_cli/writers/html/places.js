// From rows, positions and the x axis to spans of blocks, and back.
//
// `rows` are a start and an end, as in --regions. A function that cannot find a span returns the
// `problem`, in words.

const DAY = 86_400_000; // Milliseconds. Dates are held as days since 1970.
const MINUTES_PER_DAY = 1440;
const SAME_TIME = 5e-11; // Days. Two conversions of one time may differ by rounding.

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

/** Return by how many days the clock of a date is ahead of UTC. */
function offsetOf(text) {
  const [, sign, hours, minutes] = text?.match(/:\d\d(?:\.\d+)? ?([+-])(\d\d):?(\d\d)?$/) ?? [];
  return sign ? Number(`${sign}${60 * hours + Number(minutes ?? 0)}`) / MINUTES_PER_DAY : 0;
}

function typedNumber(text) {
  const [, number, unit] = text.match(/^(.*?)\s*([kmg]b|bp)?$/i);
  const digits = /^-?\d{1,3}(,\d{3})+$/.test(number) ? number.replaceAll(",", "") : number;
  const factor = { kb: 1e3, mb: 1e6, gb: 1e9 }[unit?.toLowerCase()];
  return !digits ? NaN : factor ? Math.round(digits * factor) : Number(digits);
}

/** With no offset, a time is on the file's own clock. A bare date as an end is its whole day. */
function typedDate(signal, text, isEnd) {
  const form = /^(\d{4}-\d\d-\d\d)(?:[ T](\d\d:[\d:.]+) ?(Z|[+-]\d\d:\d\d)?)?$/;
  const [, day, time, zone] = text.match(form) ?? [];
  const days = Date.parse(`${day}T${time ?? (isEnd ? "23:59:59.999" : "00:00")}${zone ?? "Z"}`) / DAY;
  if (zone) return days;
  const { from } = signal.columns;
  const clock = (block) => from[block] + offsetOf(signal.fromText[block]);
  const block = from.findIndex((_, block) => clock(block) >= days - SAME_TIME);
  return days - offsetOf(signal.fromText.at(block));
}

/** Return a typed position as a number, or NaN. A label may be the start of one hash. */
function typedPosition(signal, text, isEnd) {
  if (signal.positionKind === "number") return typedNumber(text);
  for (const side of ["from", "to"]) {
    const block = signal[`${side}Text`].indexOf(text);
    if (block >= 0) return signal.columns[side][block];
  }
  if (signal.positionKind === "date") return typedDate(signal, text, isEnd);
  const start = text.toLowerCase();
  const fits = (label) => /^[0-9a-f]{7,}$/.test(label) && label.startsWith(start.slice(0, label.length));
  const hashes = /^[0-9a-f]{4,}$/.test(start) ? new Set(signal.fromText.filter(fits)) : [];
  return hashes.size === 1 ? typedPosition(signal, [...hashes][0]) : NaN;
}

/** Return the span from one typed position to another, in a group. A bin counts by its midpoint. */
function spanOfPositions(signal, groupIndex, texts) {
  const isLabel = signal.positionKind === "label"; // Labels have no order but that of the rows.
  if (!isLabel && !signal.axisIsPosition) {
    return { problem: "The positions are out of order, or some are missing. Type rows." };
  }
  const { from, to } = signal.columns;
  const group = spanOfGroup(signal, groupIndex);
  const blocks = Array.from({ length: group.stop - group.first }, (_, i) => group.first + i);
  const slack = signal.positionKind === "date" ? SAME_TIME : 0;
  const middle = (block) => (from[block] + to[block]) / 2;
  for (const ends of [texts, [...texts].reverse()]) {
    const [low, high] = ends.map((text, isEnd) => typedPosition(signal, text.trim(), isEnd));
    if (Number.isNaN(low) || Number.isNaN(high)) {
      const example = positionText(signal, "from", 0);
      return { problem: `Type both positions as the file has them, such as ${example}.` };
    }
    const first = blocks.find((b) => (isLabel ? from[b] === low : middle(b) >= low - slack));
    const last = blocks.findLast((b) => (isLabel ? to[b] === high : middle(b) <= high + slack));
    const typed = signal.positionKind === "number" ? [low, high].map(String) : ends.map((end) => end.trim());
    if (first <= last) return { first, stop: last + 1, typed };
  }
  return { problem: "No row lies there." };
}

/** Return the index of a group, however a chromosome is spelled, or -1. No groups are one. */
function groupIndexOf({ groups }, name) {
  if (name === undefined) return groups.length ? -1 : 0;
  const bare = (one) => one.toUpperCase().replace(/^CHR/, "");
  return groups.includes(name) ? groups.indexOf(name) : groups.map(bare).indexOf(bare(name));
}

/** Return the span of a text such as chr13 or chr13:40Mb-70Mb, or null if it names no group. */
function spanOfLocus(signal, text) {
  const [, name, first, last] = text.trim().match(/^(.*?)(?::(.+?)\s*[-–]\s*(.+))?$/);
  const group = groupIndexOf(signal, name);
  if (group < 0 && first && signal.groups.length && signal.positionKind === "number") {
    return { problem: `This sample has no group ${name}.` };
  }
  if (group < 0 || (first && !signal.positionKind)) return null;
  if (!first) return spanOfGroup(signal, group);
  const unit = /\d$/.test(first) ? (last.match(/[kmg]b$/i)?.[0] ?? "") : ""; // As in 40-70Mb.
  const isBare = unit && typedNumber(first) < 1000;
  return spanOfPositions(signal, group, [isBare ? first + unit : first, last]);
}

/** Return what a span is in any sample: its group, and its ends, as typed or as the file has them. */
function placeOf(signal, { first, stop, typed }) {
  const group = signal.groups[signal.columns.group[first]];
  if (!signal.positionKind) return { group };
  if (typed && !signal.isSnapped) return { group, ends: typed };
  const ends = [positionText(signal, "from", first), positionText(signal, "to", stop - 1)];
  return { group, ends };
}

/** Return the labels within a span. They find it in a sample that lacks one of its ends. */
function labelsOf(signal, { first, stop }) {
  return new Set(signal.positionKind === "label" ? signal.fromText.slice(first, stop) : []);
}

/** Return the span, in a group, from the first block with one of these `labels` to the last. */
function spanOfLabels(signal, groupIndex, labels) {
  const { first, stop } = spanOfGroup(signal, groupIndex);
  const isAmong = signal.fromText.slice(first, stop).map((label) => labels.has(label));
  if (!isAmong.includes(true)) return null;
  return { first: first + isAmong.indexOf(true), stop: first + isAmong.lastIndexOf(true) + 1 };
}

/** Return the span of a `place` that had these rows and `labels` in another sample. */
function spanOfPlace(signal, { place, was: rows, labels }) {
  const same = spanOfRows(signal, rows);
  if (!same.problem && JSON.stringify(placeOf(signal, same)) === JSON.stringify(place)) return same;
  const group = groupIndexOf(signal, place.group);
  const span = group >= 0 && place.ends && signal.positionKind && spanOfPositions(signal, group, place.ends);
  if (span && !span.problem) return span;
  const rest = span && signal.positionKind === "label" && spanOfLabels(signal, group, labels);
  if (rest) return rest;
  const name = [place.group, place.ends?.map(withShortHash).join(" to ") ?? `rows ${rows.join("–")}`].filter(Boolean);
  return { problem: `This sample has no region at ${name.join(" ")}.` };
}

/** Return where a span lies: its rows, and any group and positions. */
function placeText(signal, span) {
  const [start, end] = rowsOfSpan(signal, span);
  const labels = [signal.groups[signal.columns.group[span.first]]];
  if (signal.positionKind) {
    const ends = [positionText(signal, "from", span.first), positionText(signal, "to", span.stop - 1)];
    labels.push(ends.map(withShortHash).join(" to "));
  }
  const own = labels.filter(Boolean).join(" ");
  return `${start}–${end}${own && ` (${own})`}`;
}

/** Return whether the positions of a span lead back to it, and to no other rows. */
function isKnownByPosition(signal, span) {
  const { ends } = placeOf(signal, span);
  if (!ends || ends.some((end) => !end || /^-?\d{16,}$/.test(end))) return false; // Or rounded.
  const back = spanOfPositions(signal, signal.columns.group[span.first], ends);
  return back.first === span.first && back.stop === span.stop;
}

/** Return the `name` and the `text` of a file that --regions reads, of `spans` at `places`. */
function regionsFile(signal, spans, places) {
  const { group, from, to } = signal.columns;
  const groupOf = ({ first }) => (signal.groups.length ? [signal.groups[group[first]]] : []);
  let name = "regions.tsv";
  let lines = [["start", "end"], ...spans.map((span) => rowsOfSpan(signal, span))];
  if (signal.bedOffset !== undefined) {
    name = "regions.bed";
    lines = spans.map((span) => [...groupOf(span), from[span.first] - signal.bedOffset, to[span.stop - 1]]);
  } else if (spans.every((span) => isKnownByPosition(signal, span))) {
    const head = [...(signal.groups.length ? ["group"] : []), "from", "to"];
    lines = [head, ...places.map(({ group, ends }) => [...(group === undefined ? [] : [group]), ...ends])];
  }
  return { name, text: lines.map((cells) => `${cells.join("\t")}\n`).join("") };
}
