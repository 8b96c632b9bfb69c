// The plot: the signal in view, the command's findings, and the user's regions.

const MOST_DOTS = 4000; // A few to the pixel. More would make dragging slow.
const MOST_LINES = 60; // Beyond this, breakpoints are ticks along the top.
const MOST_BANDS = 200; // Groups. More would only turn the plot grey.
const CONDITION_COLOURS = ["#E69F00", "#56B4E9"];
const GAP = 5; // Usual steps. A curve is broken at a longer one.
const HEIGHT = 400; // Pixels.
const HEIGHT_WITH_CYCLE = 580;

/** Plotly reads tags in its labels, so the user's text is escaped. */
function plain(text) {
  return String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

/** Return a colour such as "#0072B2" with an `opacity` between 0 and 1. */
function translucent(colour, opacity) {
  const channels = colour.match(/\w\w/g).map((pair) => parseInt(pair, 16));
  return `rgba(${channels.join(",")},${opacity})`;
}

const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const greatest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);

/** Return the range of the x axis that shows a span, with a `margin` as a share of its width. */
function rangeOf({ columns }, { first, stop }, margin) {
  const [low, high] = [columns.left[first], columns.right[stop - 1]];
  const room = margin * (high - low) || 1;
  return [low - room, high + room];
}

/** Return the range that shows a span, and not the next block, whose dot lies at its very end. */
function rangeWithin({ columns }, { first, stop }) {
  const [low, high] = [columns.left[first], columns.right[stop - 1]];
  return [low, low + (high - low || 1) * (1 - 1e-9)];
}

/** Return the spans that get a dot each: blocks, or runs of them if `view` has too many. */
function dotsOf(signal, view) {
  const { stretch } = signal.columns;
  const stride = Math.ceil((view.stop - view.first) / MOST_DOTS);
  const dots = [];
  for (let first = view.first; first < view.stop;) {
    let stop = Math.min(first + stride, view.stop);
    while (stretch[stop - 1] !== stretch[first]) stop--;
    const span = trimmed(signal, { first, stop });
    if (span.stop > span.first) dots.push(span);
    first = stop;
  }
  return dots;
}

/** Return one trace of many `paths`, each a list of points [x, y]. */
function pathsTrace(paths, name, colour, more = {}) {
  const points = paths.flatMap((path) => [...path, [null, null]]);
  const [x, y] = [0, 1].map((axis) => points.map((point) => point[axis]));
  const line = { color: colour, width: 1.2, ...more.line };
  return { x, y, name, mode: "lines", showlegend: Boolean(name), ...more, line };
}

/** Return one trace of filled `boxes`, each as [left, right, low, high]. */
function boxesTrace(boxes, name, colour, opacity) {
  const corners = ([a, b, low, high]) => [
    [a, low],
    [b, low],
    [b, high],
    [a, high],
    [a, low],
  ];
  const fill = { fill: "toself", fillcolor: translucent(colour, opacity), line: { width: 0.8 } };
  return pathsTrace(boxes.map(corners), name, colour, fill);
}

/** Return the traces of regions that each have `x`, a `mean` and perhaps an interval. */
function intervalTraces(regions, name, colour) {
  const boxes = regions
    .filter((one) => one.lower != null)
    .map((one) => [...one.x, one.lower, one.upper]);
  const means = regions
    .filter((one) => one.mean != null)
    .map((one) => one.x.map((x) => [x, one.mean]));
  return [boxesTrace(boxes, name, colour, 0.4), pathsTrace(means, "", colour)];
}

function breakpointTraces({ colours }, breakpoints, [low, high]) {
  const foot = breakpoints.length > MOST_LINES ? high - 0.04 * (high - low) : low;
  const dashes = { significant: "solid", not_significant: "dash", untested: "dot" };
  return Object.entries(dashes).map(([verdict, dash]) => {
    const own = breakpoints.filter((one) => one.verdict === verdict);
    const paths = own.map(({ x }) => [
      [x, foot],
      [x, high],
    ]);
    const name = `${verdict.replace("_", " ")} break`;
    return pathsTrace(paths, name, colours[verdict], { line: { dash, width: 1 } });
  });
}

function changeTraces({ colours }, changes, [low, high]) {
  const foot = (index) => low + (0.015 + 0.02 * (index % 2)) * (high - low); // They may overlap.
  const places = changes.map(({ place }) => [...place, low, high]);
  const stretches = changes.map(({ stretch }, index) => stretch.map((x) => [x, foot(index)]));
  const steps = changes.map(({ x, levels }) => levels.map((level) => [x, level]));
  const sized = changes.filter(({ size }) => size[0] !== null);
  const sizes = sized.map(({ x, levels, size }) => size.map((limit) => [x, levels[0] + limit]));
  const ends = { mode: "lines+markers", marker: { symbol: "line-ew-open", size: 12 } };
  return [
    boxesTrace(places, "place, if abrupt", colours.significant, 0.2),
    pathsTrace(stretches, "stretch that holds a change", colours.significant, {
      line: { width: 3 },
    }),
    pathsTrace(sizes, "interval of the size", translucent(colours.interval, 0.3), {
      line: { width: 9 },
    }),
    pathsTrace(steps, "size", colours.interval, { ...ends, line: { width: 2 } }),
  ];
}

/** Return the curve of each condition's mean, for the upper panel, broken between groups. */
function conditionTraces(signal, dots) {
  const { stretch } = signal.columns;
  return (signal.conditions ?? []).map((name, index) => {
    const paths = [];
    dots.forEach((dot, i) => {
      if (!i || stretch[dot.first] !== stretch[dots[i - 1].first]) paths.push([]);
      paths.at(-1).push([centreOf(signal, dot), conditionMean(signal, dot, index)]);
    });
    const style = { yaxis: "y2", line: { width: 1.6 } };
    return pathsTrace(paths, plain(shortened(name)), CONDITION_COLOURS[index], style);
  });
}

/** Return the paths of a `column` in `view`. Among too many blocks, they keep the extremes. */
function curveOf({ columns }, column, view) {
  const stride = Math.ceil((view.stop - view.first) / MOST_DOTS);
  const runs = [];
  for (let first = view.first; first < view.stop; first += stride) {
    const values = column.subarray(first, first + stride).filter(Number.isFinite);
    if (values.length) runs.push({ x: columns.left[first], values });
  }
  const steps = runs.map(({ x }, i) => (i ? x - runs[i - 1].x : Infinity));
  const usual = [...steps].sort((a, b) => a - b)[Math.floor(steps.length / 2)];
  const paths = [];
  runs.forEach(({ x, values }, i) => {
    if (!i || steps[i] > GAP * usual) paths.push([]);
    paths.at(-1).push([x, least(values)], [x, greatest(values)]);
  });
  return paths;
}

/** Return the curves of the two upper panels: the data as given, and the cycle taken out. */
function cycleTraces(signal, view) {
  if (!signal.cycleName) return [];
  const { data, cycle } = signal.columns;
  const style = (yaxis) => ({ yaxis, line: { width: 0.8 } });
  return [
    pathsTrace(curveOf(signal, data, view), "", "#555555", style("y3")),
    pathsTrace(curveOf(signal, cycle, view), signal.cycleName, signal.colours.cycle, style("y2")),
  ];
}

/** Return the y axes. The first has the regions, and any others lie above it. */
function yAxes(signal, heights, frame) {
  const axis = (text, domain) => ({
    ...frame,
    domain,
    fixedrange: true,
    automargin: true,
    title: { text, standoff: 8 },
  });
  const name = plain(shortened(signal.name));
  if (signal.cycleName) {
    return {
      yaxis: { ...axis("less the cycle", [0, 0.5]), range: heights },
      yaxis2: axis("cycle", [0.54, 0.71]),
      yaxis3: axis(name, [0.75, 1]),
    };
  }
  if (!signal.conditions) return { yaxis: { ...axis(name, [0, 1]), range: heights } };
  return { yaxis: { ...axis(name, [0, 0.58]), range: heights }, yaxis2: axis("means", [0.64, 1]) };
}

/** Return a grey band behind every other group in view. */
function groupBands(signal, view) {
  const { group, left, right } = signal.columns;
  const [from, to] = [group[view.first], group[view.stop - 1]];
  const bands = [];
  if (from === to || to - from > MOST_BANDS) return bands;
  for (let index = from % 2 ? from : from + 1; index <= to; index += 2) {
    const { first, stop } = spanOfGroup(signal, index);
    bands.push(band([left[first], right[stop - 1]], "#f0f0f0"));
  }
  return bands;
}

function band([x0, x1], fillcolor) {
  return {
    type: "rect",
    x0,
    x1,
    yref: "paper",
    y0: 0,
    y1: 1,
    fillcolor,
    line: { width: 0 },
    layer: "below",
  };
}

/** Return the names of a gate's levels that are `found`, and of the commit that it blames. */
function gateLabels({ blamed, colours }, found, range) {
  const label = { showarrow: false, bgcolor: "#ffffffcc", yanchor: "bottom" };
  const middle = (x) => (Math.max(x[0], range[0]) + Math.min(x[1], range[1])) / 2;
  const labels = found
    .filter(({ level }) => level)
    .map(({ x, mean, upper, level }) => {
      return { ...label, x: middle(x), y: upper ?? mean, text: level, font: { color: colours.interval } };
    });
  if (range[0] <= blamed?.x && blamed.x <= range[1]) {
    const text = plain(shortened(blamed.commit));
    const place = { x: blamed.x, y: 1, yref: "paper", xanchor: "right", yanchor: "top" };
    labels.push({ ...label, ...place, text, font: { color: colours.significant } });
  }
  return labels;
}

/** Return the range of the y axis: the dots, less far outliers, and the intervals in view. */
function heightsOf(signal, means, found, chosen) {
  const [low, high] = signal.heights;
  const isUsual = (y) => low <= y && y <= high;
  const dots = means.some(isUsual) ? means.filter(isUsual) : means;
  const shown = [...dots, ...found.filter(isUsual), ...chosen];
  if (!shown.length) return [low, high];
  const margin = 0.06 * (greatest(shown) - least(shown)) || 1;
  return [least(shown) - margin, greatest(shown) + margin];
}

/**
 * Draw the part of `signal` within `range` on `element`, and return a caption.
 * `regions` are the user's, each with `x`, its `index` and its interval. `dragmode` is Plotly's.
 */
async function drawPlot(element, signal, range, regions, dragmode) {
  const view = blocksBetween(signal, ...range);
  const dots = dotsOf(signal, view);
  const means = dots.map((dot) => meanOver(signal, dot));
  const overlaps = (x) => x && x[1] > range[0] && x[0] < range[1];
  const found = signal.regions.filter(({ x }) => overlaps(x));
  const changes = signal.changes.filter(({ stretch }) => overlaps(stretch));
  const breakpoints = signal.breakpoints.filter(({ x }) => overlaps([x, x]));
  const chosen = regions.filter(({ x }) => overlaps(x));

  const known = (values) => values.flat().filter((value) => value != null);
  const limits = (list) => known(list.map((one) => [one.lower, one.upper]));
  const levels = [...limits(found), ...known(changes.map((one) => one.levels))];
  const heights = heightsOf(signal, means, levels, known([limits(chosen), signal.mu0]));
  const [low, high] = heights;
  const inset = 0.015 * (high - low);
  const offScale = means.filter((y) => y < low || y > high).length;
  const signalTrace = {
    x: dots.map((dot) => centreOf(signal, dot)),
    y: means.map((y) => (y < low ? low + inset : y > high ? high - inset : y)),
    mode: "markers",
    marker: {
      color: "rgba(70,70,70,0.6)",
      size: means.map((y) => (y < low || y > high ? 7 : dots.length < 1000 ? 5 : 3)),
      symbol: means.map((y) =>
        y < low ? "triangle-down-open" : y > high ? "triangle-up-open" : "circle",
      ),
      opacity: 1,
      line: { width: 0 },
    },
    unselected: { marker: { opacity: 1 } },
    showlegend: false,
  };
  const unread = found.filter((one) => one.reason === "no_reads").map(({ x }) => [...x, low, high]);
  const lines = signal.levelLines ?? (signal.mu0 === null ? [] : [[signal.mu0, ...range]]);
  const level = lines.map(([y, ...sides]) => sides.map((x) => [x, y]));
  const levelName = signal.levelLines ? "μ₀" : `μ₀ = ${signal.mu0}`;
  const blamed = signal.blamed ? [heights.map((y) => [signal.blamed.x, y])] : [];
  const intervalName = `${signal.confidence} ${found[0]?.level ? "interval of the median" : "simultaneous interval"}`;
  const traces = [
    ...conditionTraces(signal, dots),
    ...cycleTraces(signal, view),
    boxesTrace(unread, "no reads", signal.colours.noReads, 0.35),
    signalTrace,
    pathsTrace(level, levelName, "#000000", { line: { width: 0.8 } }),
    ...breakpointTraces(signal, breakpoints, heights),
    pathsTrace(blamed, "likeliest commit", signal.colours.significant),
    ...intervalTraces(found, intervalName, signal.colours.interval),
    ...changeTraces(signal, changes, heights),
    ...chosen.flatMap((one) => {
      const name = one.index < 0 ? "your region" : `kept ${one.index + 1}`;
      return intervalTraces([one], name, colourOf(one.index));
    }),
  ].filter((trace) => trace.x.length);

  const { title, ticks } = axisOf(signal, view, range, element.clientWidth - 70);
  const frame = {
    showline: true,
    linecolor: "#444",
    ticks: "outside",
    showgrid: false,
    zeroline: false,
  };
  const height = signal.cycleName ? HEIGHT_WITH_CYCLE : HEIGHT;
  element.style.height = `${height}px`;
  const layout = {
    height,
    xaxis: {
      ...frame,
      type: "linear",
      range: [...range],
      automargin: true,
      tickangle: 0,
      tickvals: ticks.map(([x]) => x),
      ticktext: ticks.map(([, label]) => plain(label)),
      title: { text: plain(title), standoff: 6 },
    },
    ...yAxes(signal, heights, frame),
    shapes: [
      ...groupBands(signal, view),
      ...chosen.map(({ x, index }) => band(x, translucent(colourOf(index), 0.12))),
    ],
    annotations: chosen
      .filter(({ index }) => index >= 0)
      .map(({ x, index }) => ({
        x: (Math.max(x[0], range[0]) + Math.min(x[1], range[1])) / 2,
        y: 0,
        yref: "paper",
        text: String(index + 1),
        font: { color: colourOf(index), size: 15 },
        showarrow: false,
      }))
      .concat(gateLabels(signal, found, range)),
    selections: [],
    dragmode,
    selectdirection: "h",
    hovermode: false,
    showlegend: true,
    legend: {
      orientation: "h",
      x: 0,
      y: 1.01,
      yanchor: "bottom",
      itemclick: false,
      itemdoubleclick: false,
    },
    margin: { l: 60, r: 24, t: 30, b: 44 },
    font: { family: "system-ui, sans-serif", color: "#222" },
  };
  const config = { displayModeBar: false, responsive: true, doubleClick: false, showTips: false };
  await Plotly.react(element, traces, layout, config);

  const most = greatest(dots.map((dot) => sumOver(signal.columns.points, dot)));
  return [
    signal.cycleName && "Means and intervals are those of what is left, in the lowest panel.",
    most > 1 && `Each dot is the mean of up to ${count(most)} points.`,
    offScale && `Triangles stand for dots that are off the scale: ${count(offScale)}.`,
    signal.isSnapped &&
      `A region's ends snap to ${count(signal.columns.points.length + 1)} places.`,
  ]
    .filter(Boolean)
    .join(" ");
}
