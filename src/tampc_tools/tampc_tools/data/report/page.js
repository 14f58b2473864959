// The page: which episode and step are shown, and the controls that change them.

const byId = (id) => document.getElementById(id);
const { modes, scene, damaged, episodes } = JSON.parse(byId("data").textContent);
const STEP_MILLISECONDS = 90;
let steps = [], views = [], player = null;

function showEpisode(number) {
  const episode = episodes[number];
  let last = {};
  steps = episode.changes.map((change) => (last = { ...last, ...change }));
  const title = `${scene ? scene.task : episode.world}: ${episode.method}, seed ${episode.seed}`;
  document.title = byId("title").textContent = title;
  const ending = episode.outcome ? `${episode.outcome.replaceAll("_", " ")} (${episode.reason})` : "not recorded";
  byId("summary").textContent = `Ending: ${ending}. Steps: ${steps.length}. `
    + `Traps: ${steps.length ? last.traps.length : 0}.${damaged ? " The bag is cut short or damaged." : ""}`;
  byId("slider").max = Math.max(steps.length - 1, 0);
  byId("slider").disabled = byId("play").disabled = !steps.length;
  byId("charts").replaceChildren();
  views = [topView(byId("top"), { ...episode, steps }, scene, modes), ...(steps.length ? charts() : [])];
  pause();
  showStep(steps.length - 1);
}

function charts() {
  const parent = byId("charts"), pick = (index) => { pause(); showStep(index); };
  const terms = new Set(steps.flatMap((step) => Object.keys(step.costs)));
  const chart = (title, logarithmic, readers) => lineChart(
    parent, title, steps, new Map(readers.map(([name, read]) => [name, steps.map(read)])), logarithmic, pick);
  return [
    modeTimeline(parent, steps, modes, pick),
    chart("Prediction error", true, [["error", (step) => step.prediction_error], ["threshold", (step) => step.threshold]]),
    chart("Force, N", false, [["in the plane", (step) => Math.hypot(...step.force)]]),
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
  for (const view of views) view(index);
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

for (const key of [
  ["■", COLORS.wall, "true wall, unknown to the controller"], ["●", COLORS.goal, "goal"],
  ["●", COLORS.trap, "trap and its action"], ["❙", COLORS.contact, "remembered contact"],
  ["○", COLORS.target, "recovery target"], ["┈", COLORS.route, "route"], ["━", COLORS.plan, "plan"],
  ["─", "hsl(65 70% 42%)", "rollouts, from cheap (green) to costly (red)"],
]) addKey(byId("legend"), ...key);
episodes.forEach((_, number) => add(byId("episode"), "option", { value: number }, `Episode ${number + 1}`));
byId("episode").hidden = episodes.length < 2;
byId("episode").addEventListener("change", (event) => showEpisode(Number(event.target.value)));
byId("slider").addEventListener("input", (event) => { pause(); showStep(Number(event.target.value)); });
byId("play").addEventListener("click", () => (player ? pause() : play()));
showEpisode(0);
