// The page's one loop: a change of the work cancels the request under way, and starts the next.
//
//   input/       controls and files, which change the work in state.js
//   request.js   what of the work is sent
//   result/      the views of an answer
import { keep, kept } from "./answers.js";
import { byId } from "./dom.js";
import { faulty } from "./input/checks.js";
import { form } from "./input/controls.js";
import { start } from "./input/files.js";
import { clearProblem, showProblem } from "./input/problems.js";
import { MODES } from "./modes.js";
import { request, valueOf } from "./request.js";
import { stopCurve } from "./result/curve.js";
import { showAnswer, showNothing, showProgress, showReady, showStopped, showWaiting } from "./result/view.js";
import { ask, whenBack } from "./service.js";
import { endpoint, onChange, work } from "./state.js";

const PAUSE_MS = 400; // after a keystroke or a drag, in case another follows
let running = new AbortController();
let timer;

function stop() {
  running.abort();
  stopCurve();
  clearTimeout(timer);
}

/** Long work starts only when the user `insists`. Until then its input is checked, and a kept answer is shown. */
function restart(pause, insists = true) {
  stop();
  if (insists || !MODES[work.mode].long) showWaiting();
  else showReady();
  timer = setTimeout(run, pause, insists);
}

function showKept(asked) {
  const earlier = kept();
  try {
    if (earlier) showAnswer({ mode: work.mode, request: asked, answer: earlier.answer, kept: true });
  } catch {
    keep(undefined); // it came from a file that was not whole
    showNothing();
    showReady();
  }
}

async function run(insists) {
  const { signal } = (running = new AbortController());
  const { mode } = work;
  try {
    const refusal = faulty();
    if (refusal) throw refusal;
    clearProblem();
    const asked = request();
    if (MODES[mode].long && !insists) return showKept(asked);
    const lobes = mode === "schedule" && valueOf("channel.model") === "scattering";
    const answer = await ask(endpoint(), lobes ? { ...asked, patterns: true } : asked, signal, showProgress);
    signal.throwIfAborted();
    if (!("patterns" in asked)) delete answer.options.patterns; // the map asked for them, not the user
    if (MODES[mode].long) keep(answer);
    showAnswer({ mode, request: asked, answer });
  } catch (problem) {
    if (signal.aborted) return;
    showNothing();
    if (problem instanceof Error) throw problem;
    showProblem(problem, () => restart(0));
    if (problem.code === "unreachable") whenBack(() => restart(0), signal);
  }
}

onChange((how) => {
  if (how === "replaced") {
    clearProblem();
    showNothing();
  }
  restart(how === "replaced" ? 0 : PAUSE_MS, false);
});
form.onsubmit = byId("key-form").onsubmit = byId("resume").onclick = (event) => {
  event.preventDefault();
  restart(0);
};
byId("stop").onclick = () => {
  stop();
  showStopped();
};
await start();
document.body.inert = false; // until now, the restored work would have overwritten any change
