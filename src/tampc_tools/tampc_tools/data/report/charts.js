// The charts. Text only ever enters the page as text nodes.

const COLORS = { cursor: "#1c2229", grid: "#e3e7eb" };
const SERIES = ["#0072b2", "#009e73", "#d55e00", "#7b3fbf", "#8a6d00", "#56616d"];
const CHART = { width: 600, left: 46, right: 8, top: 8, bottom: 18 };

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(text);
  return parent.appendChild(element);
}

function addKey(parent, symbol, color, label) {
  const key = add(parent, "span");
  add(key, "b", {}, `${symbol} `).style.color = color;
  return key.appendChild(document.createTextNode(label));
}

const short = (value) => (value === null ? "not finite" : String(Number(value.toPrecision(3))));
const range = (values) => values.reduce(
  ([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);

// An empty chart over `count` steps; a click on it picks one.
function chartFrame(parent, title, height, count, pick) {
  const heading = add(parent, "h2", {}, title);
  const svg = parent.appendChild(document.createElementNS(document.getElementById("top").namespaceURI, "svg"));
  svg.setAttribute("viewBox", `0 0 ${CHART.width} ${height}`);
  const pitch = (CHART.width - CHART.left - CHART.right) / count;
  const x = (index) => CHART.left + (index + 0.5) * pitch;
  svg.addEventListener("click", (event) => {
    const frame = svg.getBoundingClientRect();
    pick(Math.floor(((event.clientX - frame.left) * CHART.width / frame.width - CHART.left) / pitch));
  });
  const marks = add(svg, "g");
  const cursor = add(svg, "line", { y1: 0, y2: height, stroke: COLORS.cursor });
  const moveCursor = (index) => ["x1", "x2"].forEach((name) => cursor.setAttribute(name, x(index)));
  return { heading, marks, x, pitch, moveCursor };
}

function modeTimeline(parent, steps, modes, pick) {
  const { heading, marks, x, pitch, moveCursor } = chartFrame(parent, "Mode", 30, steps.length, pick);
  for (const [name, color] of Object.values(modes)) addKey(heading, "■", color, name);
  steps.forEach((step, index) => add(marks, "rect", {
    x: x(index) - pitch / 2, y: 5, width: pitch, height: 20, fill: modes[step.mode][1], "shape-rendering": "crispEdges" }));
  return moveCursor;
}

// `series` maps a name to a value for each step; a gap is undefined or null.
function lineChart(parent, title, steps, series, logarithmic, pick) {
  const height = 150, floor = height - CHART.bottom;
  const { heading, marks, x, moveCursor } = chartFrame(parent, title, height, steps.length, pick);
  const usable = (value) => Number.isFinite(value) && (value > 0 || !logarithmic);
  const values = [...series.values()].flat().filter(usable);
  const [least, most] = values.length ? range(values) : [1, 1];
  const high = logarithmic ? Math.floor(Math.log10(most)) + 1 : most || 1;
  const low = logarithmic ? Math.max(Math.floor(Math.log10(least)), high - 12) : 0;
  const level = (value) => floor - (Math.max(value, low) - low) / (high - low) * (floor - CHART.top);
  const y = (value) => level(logarithmic ? Math.log10(value) : value);
  for (let tick = high; tick >= low; tick -= logarithmic ? Math.ceil((high - low) / 4) : high / 2) {
    add(marks, "path", { d: `M${CHART.left} ${level(tick)}H${CHART.width - CHART.right}`, stroke: COLORS.grid });
    const label = !logarithmic ? short(tick) : Math.abs(tick) < 4 ? short(10 ** tick) : `1e${tick}`;
    add(marks, "text", { x: CHART.left - 5, y: level(tick) + 4, "text-anchor": "end" }, label);
  }
  const stride = Math.ceil(steps.length / 50) * (steps.length > 10 ? 10 : 1);
  for (let index = 0; index < steps.length; index += stride) {
    add(marks, "text", { x: x(index), y: height - 3, "text-anchor": "middle" }, steps[index].step);
  }
  const readouts = [...series].map(([name, data], each) => {
    const d = data.map((value, index) => (!usable(value) ? ""
      : `${usable(data[index - 1]) ? "L" : "M"}${x(index)} ${y(value)}h0`)).join("");
    const stroke = SERIES[each % SERIES.length];
    add(marks, "path", { d, fill: "none", stroke, "stroke-width": 1.6, "stroke-linecap": "round" });
    return [addKey(heading, "━", stroke, name), name, data];
  });
  return (index) => {
    moveCursor(index);
    for (const [text, name, data] of readouts) text.data = data[index] === undefined ? name : `${name} ${short(data[index])}`;
  };
}
