// The page: which episode and step are shown, and the controls that change them.

const byId = (id) => document.getElementById(id);
const { modes, layers, hulls, task, damaged, episodes } = JSON.parse(byId("data").textContent);
const STEP_MILLISECONDS = 90;
let episode = null, steps = [], views = [], sceneView = null, player = null;

function showEpisode(number) {
  episode = episodes[number];
  let last = {};
  steps = episode.changes.map((change) => (last = { ...last, ...change }));
  const title = `${task ?? episode.world}: ${episode.method}, seed ${episode.seed}`;
  document.title = byId("title").textContent = title;
  const ending = episode.outcome ? `${episode.outcome.replaceAll("_", " ")} (${episode.reason})` : "not recorded";
  byId("summary").textContent = `Ending: ${ending}. Steps: ${steps.length}. `
    + `Traps: ${steps.length ? last.trap_count : 0}.${damaged ? " The bag is cut short or damaged." : ""}`;
  byId("slider").max = Math.max(steps.length - 1, 0);
  byId("slider").disabled = byId("play").disabled = !steps.length;
  byId("charts").replaceChildren();
  byId("side").value = episode.flat ? "from above" : "at an angle";
  drawScene();
  views = steps.length ? charts() : [];
  byId("legend").replaceChildren();
  for (const [name, key] of Object.entries(layers)) {
    const shown = episode.backdrop[name]?.length || steps.some((step) => step[`layer ${name}`]?.length);
    if (key[0] && shown) addKey(byId("legend"), ...key);
  }
  pause();
  showStep(steps.length - 1);
}

function drawScene() {
  sceneView = projection(byId("top"), { ...episode, steps }, Object.keys(layers), hulls, SIDES[byId("side").value]);
}

function charts() {
  const parent = byId("charts"), pick = (index) => { pause(); showStep(index); };
  const terms = new Set(steps.flatMap((step) => Object.keys(step.costs)));
  const chart = (title, logarithmic, readers) => lineChart(
    parent, title, steps, new Map(readers.map(([name, read]) => [name, steps.map(read)])), logarithmic, pick);
  return [
    modeTimeline(parent, steps, modes, pick),
    chart("Prediction error", true, [["error", (step) => step.prediction_error], ["threshold", (step) => step.threshold]]),
    chart("Force, N", false, [["on the tool", (step) => Math.hypot(...step.force)]]),
    chart("Cost terms", true, [...terms].map((name) => [name, (step) => step.costs[name]])),
  ];
}

function showStep(wanted) {
  const index = Math.min(Math.max(wanted, 0), steps.length - 1), step = steps[index];
  byId("step").textContent = step ? `step ${step.step} of ${steps.at(-1).step}` : "";
  byId("why").textContent = step ? step.why : "No step was made.";
  if (!step) return;
  byId("slider").value = index;
  byId("why").style.borderColor = modes[step.mode][1];
  for (const view of [sceneView, ...views]) view(index);
}

function pause() {
  clearInterval(player);
  player = null;
  byId("play").textContent = "Play";
}

function play() {
  const index = () => Number(byId("slider").value);
  if (index() === steps.length - 1) showStep(0);
  byId("play").textContent = "Pause";
  player = setInterval(() => (index() < steps.length - 1 ? showStep(index() + 1) : pause()), STEP_MILLISECONDS);
}

for (const side of Object.keys(SIDES)) add(byId("side"), "option", { value: side }, side);
byId("side").addEventListener("change", () => { drawScene(); showStep(Number(byId("slider").value)); });
episodes.forEach((_, number) => add(byId("episode"), "option", { value: number }, `Episode ${number + 1}`));
byId("episode").hidden = episodes.length < 2;
byId("episode").addEventListener("change", (event) => showEpisode(Number(event.target.value)));
byId("slider").addEventListener("input", (event) => { pause(); showStep(Number(event.target.value)); });
byId("play").addEventListener("click", () => (player ? pause() : play()));
showEpisode(0);
