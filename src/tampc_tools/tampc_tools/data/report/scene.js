// The layers' shapes, projected along one direction.

const VIEW = 600; // its width and height
const SIDES = { // where the eye is: its bearing and its elevation, in degrees
  "from above": [-90, 90], "at an angle": [-65, 28], "from the front": [0, 0], "from the side": [-90, 0] };

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const plus = (a, b, share = 1) => a.map((value, axis) => value + share * b[axis]);
const unit = (a) => plus([0, 0, 0], a, 1 / (Math.hypot(...a) || 1));
const turned = (q, v) => plus(v, cross(q, plus(cross(q, v), v, q[3])), 2);
const ring = (z) => Array.from({ length: 24 }, (_, i) => [Math.cos(i * Math.PI / 12) / 2, Math.sin(i * Math.PI / 12) / 2, z]);
const CORNERS = {
  box: [-0.5, 0.5].flatMap((x) => [-0.5, 0.5].flatMap((y) => [[x, y, -0.5], [x, y, 0.5]])),
  cylinder: [...ring(-0.5), ...ring(0.5)],
};

// The convex outline of points in the plane.
function outline(points) {
  const half = (sorted) => sorted.reduce((kept, [x, y]) => {
    while (kept.length > 1) {
      const [[ax, ay], [bx, by]] = kept.slice(-2);
      if ((bx - ax) * (y - ay) - (by - ay) * (x - ax) > 0) break;
      kept.pop();
    }
    return [...kept, [x, y]];
  }, []);
  const sorted = [...points].sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  return [...half(sorted), ...half(sorted.reverse())];
}

// Returns a function that draws the step with a given index.
function projection(svg, episode, layerNames, hulls, side) {
  const [bearing, elevation] = side.map((degrees) => degrees * Math.PI / 180);
  const right = [-Math.sin(bearing), Math.cos(bearing), 0];
  const eye = [Math.cos(bearing) * Math.cos(elevation), Math.sin(bearing) * Math.cos(elevation), Math.sin(elevation)];
  const up = cross(eye, right);
  const [low, high] = episode.extent, span = plus(high, low, -1), middle = plus(low, span, 0.5);
  const size = Math.max(...[right, up].map((axis) => dot(axis.map(Math.abs), span)));
  const scale = VIEW / size;
  const at = (point) => [dot(plus(point, middle, -1), right), -dot(plus(point, middle, -1), up)]
    .map((length) => VIEW / 2 + length * scale);
  const pen = (shape, share = 1) => ({ stroke: shape.color, "stroke-width": Math.max(share * shape.width * scale, 0.8),
                                       "stroke-linecap": "round", "stroke-linejoin": "round" });
  const trace = (lines) => lines.map((points) => `M${points.map(at).join("L")}`).join("");

  const painters = {
    Solid(parent, { form, centre, size, orientation, color, opacity }) {
      const paint = { fill: color, "fill-opacity": opacity, stroke: "#1c2229", "stroke-opacity": 0.3 * opacity };
      const [cx, cy] = at(centre);
      if (form === "sphere") return add(parent, "circle", { cx, cy, r: size[0] * scale / 2, ...paint });
      const corners = (CORNERS[form] ?? hulls[form]).map(
        (corner) => at(plus(centre, turned(orientation, corner.map((value, axis) => value * size[axis])))));
      return add(parent, "polygon", { points: outline(corners).join(" "), ...paint });
    },
    Lines: (parent, shape) => add(parent, "path", { d: trace(shape.points), fill: "none", ...pen(shape, 0.8) }),
    Arrow(parent, shape) {
      const along = unit(plus(shape.tip, shape.tail, -1)), across = unit(cross(along, eye));
      const barb = (sign) => plus(plus(shape.tip, along, -2.5 * shape.width), across, 1.3 * sign * shape.width);
      const d = trace([[shape.tail, shape.tip], [barb(1), shape.tip, barb(-1)]]);
      return add(parent, "path", { d, fill: "none", ...pen(shape, 0.7) });
    },
    Plates(parent, shape) {
      const squares = shape.centres.map((centre, index) => {
        const normal = shape.normals[index];
        const first = unit(cross(normal, Math.abs(normal[2]) < 0.9 ? [0, 0, 1] : [1, 0, 0]));
        return [[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]].map(
          ([a, b]) => plus(plus(centre, first, a * shape.width / 2), cross(normal, first), b * shape.width / 2));
      });
      return add(parent, "path", { d: trace(squares), fill: shape.color, ...pen(shape, 0.13) });
    },
    Label: (parent, { place, text }) => add(parent, "text", { x: at(place)[0] + 9, y: at(place)[1] - 9 }, text),
  };
  const depth = (shape) => (shape.centre ? dot(shape.centre, eye) : 1e9);
  const paint = (parent, shapes) => [...shapes].sort((a, b) => depth(a) - depth(b)).map((shape) => {
    const element = painters[shape.kind](parent, shape);
    element.setAttribute("class", shape.kind);
    return element;
  });

  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${VIEW} ${VIEW}`);
  const groups = Object.fromEntries(layerNames.map((name) => [name, add(svg, "g", { class: name })]));
  const paintAll = (layers) => Object.entries(layers).flatMap(([name, shapes]) => paint(groups[name], shapes));
  paintAll(episode.backdrop);
  const added = episode.steps.map((step) => paintAll(step.added));
  const bar = 10 ** Math.floor(Math.log10(size / 2.5));
  add(svg, "path", { d: `M12 ${VIEW - 18}v6h${bar * scale}v-6`, fill: "none", stroke: COLORS.cursor });
  add(svg, "text", { x: 12, y: VIEW - 24 }, `${short(bar)} m`);

  return (index) => {
    added.forEach((elements, each) => elements.forEach((e) => e.setAttribute("opacity", each <= index ? 1 : 0.12)));
    for (const name of layerNames) {
      const shapes = episode.steps[index][`layer ${name}`];
      if (!shapes) continue;
      groups[name].replaceChildren();
      paint(groups[name], shapes);
    }
  };
}
