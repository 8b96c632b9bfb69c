// Words and tables. All text goes into the page as text, never as markup.

const ROWS_AT_FIRST = 500; // Of a long table. Thousands would make the page slow to open.
const REFUSALS = {
  groups: "The region crosses from one group to another. Split it there.",
  gap: "The region spans a gap longer than --split-gaps, or bins with no reads. Take each side by itself.",
};

const count = (number) => number.toLocaleString("en-US", { maximumFractionDigits: 10 });

/** Return a label, or the start of it if it is a commit's whole hash. */
const withShortHash = (label) => label.replace(/^([0-9a-f]{10})[0-9a-f]{22,}/, "$1");

/** Return a new element with these `properties` and `children`, which are elements or text. */
function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** Return a value to the third digit of its interval's `half` width, or else to six digits. */
function numberText(value, half) {
  const magnitude = (number) => Math.floor(Math.log10(Math.abs(number)));
  const digits = half && value ? magnitude(value) - magnitude(half) + 3 : 6;
  const text = value.toPrecision(Math.min(Math.max(digits, 1), 17));
  return (/e\+\d$/.test(text) ? String(Number(text)) : text).replace(/^-/, "−");
}

/** Return an estimate as "2.51 (2.44 to 2.58)", with as much of that as it has. */
function estimateText({ mean, lower, upper, half }) {
  if (mean === undefined) return "–";
  const limits = half ? ` (${numberText(lower, half)} to ${numberText(upper, half)})` : "";
  return numberText(mean, half) + limits;
}

function reasonText(signal, reason) {
  return REFUSALS[reason] ?? `No interval: ${signal.reasons[reason]}`;
}

function minChangeText({ minChange, minShare }) {
  const size = minShare ? `${Number((100 * minShare).toPrecision(10))}%` : minChange;
  return size ? ` by more than ${size}` : "";
}

/** Return the sentence for the current region's `difference` from a kept one. */
function differenceText(signal, difference) {
  const verdict = {
    significant: `significant. The means differ${minChangeText(signal)}`,
    not_significant: `not significant. The means are not shown to differ${minChangeText(signal)}`,
    untested: "untested, for want of an interval",
  }[difference.verdict];
  return `The current region less this is ${estimateText(difference)}: ${verdict}.`;
}

/** Return the paragraphs that give the interval `found` at a `place`, which is in words. */
function intervalParagraphs(signal, place, found) {
  const { n, mean, lower, upper, half, conditionMeans, reason } = found;
  const number = (value) => numberText(value, half);
  const title = signal.estimand[0].toUpperCase() + signal.estimand.slice(1);
  let answer = n ? `${title} ${number(mean)}` : `No ${signal.estimand}`;
  if (half)
    answer += `, ${signal.confidence} interval ${number(lower)}\u00a0to\u00a0${number(upper)}`;
  const notes = [`${place}${n ? `, n = ${count(n)}` : ""}.`];
  if (conditionMeans) {
    const means = signal.conditions.map((name, i) => `${name} has ${number(conditionMeans[i])}`);
    notes.push(`${means.join(" and ")}.`);
  }
  const own = signal.ownLevels.find(([group]) => group === found.group);
  const level = own ? own[1] : signal.mu0;
  if (reason) notes.push(reasonText(signal, reason));
  else if (own && level === null) notes.push(`${found.group} is absent, and is not called.`);
  else if (level !== null) {
    const verb = surelyDiffers(signal, level, mean, half) ? "differs" : "is not shown to differ";
    notes.push(`The ${signal.estimand} ${verb} from μ₀ = ${level}${minChangeText(signal)}.`);
  }
  return [make("p", { className: "answer" }, answer), make("p", {}, notes.join(" "))];
}

/** Return the paragraphs of a gate's `level` at a `place`: its median, and the mean `found`. */
function levelParagraphs(signal, place, level, found) {
  const half = level.lower === null ? undefined : (level.upper - level.lower) / 2;
  const [median, lower, upper] = [level.mean, level.lower, level.upper].map(
    (value) => value !== null && numberText(value, half),
  );
  const interval = lower ? `, ${signal.confidence} interval ${lower}\u00a0to\u00a0${upper}` : "";
  const { shift } = signal;
  const notes = [
    `${place}, n = ${count(found.n)}.`,
    level.level === "now" && shift && `From the baseline: ${shift.size} (${shift.interval}).`,
    !lower && "The runs are too few for an interval of their median alone.",
    `Their mean is ${estimateText(found)}.`,
  ];
  return [
    make("p", { className: "answer" }, `Median ${median}${interval} (${level.level})`),
    make("p", {}, notes.filter(Boolean).join(" ")),
  ];
}

function tableOf(names, rows) {
  const head = make("thead", {}, make("tr", {}, ...names.map((name) => make("th", {}, name))));
  return make("table", {}, head, make("tbody", {}, ...rows));
}

function rowOf(cells) {
  return make("tr", {}, ...cells.map((cell) => make("td", {}, cell)));
}

/** Return a table of the report. `actionOf(index, rowCount)` gives what a row does, if anything. */
function reportTable({ names, rows }, actionOf) {
  const rowAt = (cells, index) => {
    const [row, onclick] = [rowOf(cells), actionOf(index, rows.length)];
    if (onclick) {
      const onkeydown = (event) => {
        if (event.key !== "Enter" && event.key !== " ") return;
        event.preventDefault();
        onclick();
      };
      Object.assign(row, { className: "clickable", tabIndex: 0, onclick, onkeydown });
    }
    return row;
  };
  const table = tableOf(names, rows.slice(0, ROWS_AT_FIRST).map(rowAt));
  const box = make("div", {}, make("div", { className: "scrolls" }, table));
  if (rows.length > ROWS_AT_FIRST) {
    const onclick = ({ target }) => {
      rows.forEach(
        (cells, index) => index >= ROWS_AT_FIRST && table.tBodies[0].append(rowAt(cells, index)),
      );
      target.remove();
    };
    box.append(make("button", { onclick }, `Show all ${count(rows.length)} rows`));
  }
  return box;
}

/** Return the elements of the `blocks` that pages.py recorded. */
function reportElements(blocks, actionOf) {
  return blocks.map((block) => {
    if (block.rows) return reportTable(block, actionOf);
    return make("p", {}, block.isBold ? make("strong", {}, block.text) : block.text);
  });
}

function warningElements(warnings) {
  return warnings.map(([code, message]) => {
    return make("p", { className: "warning" }, make("strong", {}, `Warning (${code}): `), message);
  });
}
