// The last answers that took long. They stay with the work, so that a reload, an undo or a saved file need not wait again.
import { VERSION } from "./fields.js";
import { request } from "./request.js";
import { work } from "./state.js";
import { storeWork } from "./storage.js";

const MOST_ANSWERS = 4;
const question = () => JSON.stringify([VERSION, work.mode, request()]);

/** The `question` and the `answer` of the work as it is now, if they were kept. */
export function kept() {
  const asked = work.answers.length > 0 && question();
  return work.answers.find((one) => one.question === asked);
}

/** Without an `answer`, the one that was kept is forgotten. */
export function keep(answer) {
  const earlier = kept();
  const others = work.answers.filter((one) => one !== earlier);
  work.answers = [...(answer ? [{ question: question(), answer }] : []), ...others].slice(0, MOST_ANSWERS);
  storeWork();
}
