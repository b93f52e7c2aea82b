// A network's drops: the next one, and its users as one's own.
import { byId } from "../dom.js";
import { hasSamples, lossModel, thermalMw } from "../request.js";
import { changed, get, set, work } from "../state.js";
import { keepSurroundings } from "./adapt.js";
import { clearNotes } from "./notes.js";

/** Only the ids and the places become inputs. The rest is kept as `drawn`, of which `found` in request.js takes what still holds. */
export function keepDrop({ scenario: { users } }) {
  const thermal = thermalMw();
  keepSurroundings();
  set("users", users.map(({ id, x_m, y_m }) => ({ id, x_m, y_m })));
  users.forEach((user, index) => {
    const interference_mw = Math.max(10 ** (user.noise_dbm / 10) - thermal, 0);
    set(`users[${index}].drawn`, { ...user, interference_mw, loss_model: lossModel() });
  });
}

export function offerDrop(answer) {
  byId("keep-drop").onclick = () => {
    keepDrop(answer);
    changed("replaced");
    byId("users-card").open = true;
    byId("users-title").focus();
  };
}

byId("another-drop").onclick = () => {
  if (hasSamples()) set("channel.model", undefined);
  set("users", undefined);
  set("network.seed", (Number(get("network.seed")) || 0) + 1);
  delete work.files.users;
  clearNotes();
  changed("edited");
};
