// Changes to the cell that new users or channels call for. Each is announced.
import { distanceOf } from "../place.js";
import { inNetwork } from "../request.js";
import { changed, get, idOf, set, work } from "../state.js";
import { look } from "../service.js";
import { note } from "./notes.js";

const LINK_BUDGET = ["power_dbm", "noise_dbm", "bandwidth_hz", "noise_figure_db", "path_loss"];
const TOY_REACH_M = 100; // where the SNR in the paper's cell falls to 0 dB
const TOY_REACH_DB = 80;
const [paper, urban] = await Promise.all([look("examples/paper"), look("examples/urban")]);

const pathLossOf = ({ model, carrier_ghz }) => ({ model, ...(carrier_ghz && { carrier_ghz }), los: false });

/** Users of one's own are about to take the place of a network's. Its kind of surroundings stays for them. */
export function keepSurroundings() {
  set("path_loss", pathLossOf(get("network")));
  set("channel.model", get("channel.model") ?? "scattering");
}

export function leaveNetwork() {
  if (!inNetwork()) return;
  keepSurroundings();
  note("The cell now stands alone, without the network's interference. Distances follow its model of path loss, with no line of sight.");
}

/** Users in the order of channel samples: by id if one of the samples' `namings` has them all, and else by row. */
export function matchedTo(namings, users) {
  const byName = new Map(users.map((user, index) => [idOf(user, index), user]));
  const ids = namings.find((ids) => ids.length === users.length && ids.every((id) => byName.has(id)));
  if (ids) return ids.map((id) => ({ ...byName.get(id), id }));
  if (users.some((user) => user.id != null)) note("The users' ids are not those of the samples, so they are matched row by row.", { kind: "doubt" });
  return users;
}

export const beyondToyCell = (user) =>
  user.path_loss_db != null ? user.path_loss_db > TOY_REACH_DB : distanceOf(user) > TOY_REACH_M || user.rsrp_dbm != null;

/** Put a real link budget in the place of the paper's, unless the user has changed that. */
export function leaveToyCell() {
  if (LINK_BUDGET.some((name) => get(name) !== paper[name])) return;
  const before = { ...work.cell };
  const take = (source) => [...LINK_BUDGET, "cluster_count", "max_rate"].forEach((name) => set(name, source[name]));
  const ownLimit = before.cluster_count === paper.cluster_count ? undefined : before.cluster_count;
  take({ ...urban, path_loss: pathLossOf(urban.network), cluster_count: ownLimit, max_rate: before.max_rate ?? urban.max_rate });
  const undo = () => {
    take(before);
    announced.remove();
    changed("edited");
  };
  const announced = note(
    `The paper's cell reaches only about ${TOY_REACH_M} m, so the power, noise, path loss, rate cap and limit on beams are now an urban macro cell's.`,
    { actions: { "Keep the paper's": undo } },
  );
}
