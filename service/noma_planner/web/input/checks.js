// What the page can tell to be wrong before it asks. Faults have the shape of the service's: a `field` and a `message`.
import { fieldAt, pathsAt } from "../fields.js";
import { given, idle, inNetwork, valueOf } from "../request.js";
import { endpoint, get, inOneCell, set, users } from "../state.js";
import { isNumeric } from "./control.js";
import { faultOf, isUnread } from "./numbers.js";

const NR_PORTS = "2, 4, 8, 12, 16, 24 or 32";

function faultsOfNumbers(matters) {
  const ofUser = (user, index) => Object.entries(user).map(([name, value]) => [`users[${index}].${name}`, value]);
  const values = [...pathsAt(endpoint()).map((path) => [path, given(path)]), ...users().flatMap(ofUser)];
  return values.flatMap(([path, value]) => {
    const field = matters(value) && fieldAt(endpoint(), path);
    const message = field && isNumeric(field) && faultOf(field, value);
    return message ? { field: path, message } : [];
  });
}

/** Where fields do not fit together, the service names one that is folded away. These name the one in view. */
function faultsOfCell() {
  if (!inOneCell()) return [];
  const group = valueOf("array.polarizations") * valueOf("array.rows");
  if (get("antennas") % group) {
    const standard = /^nr|type/.test(given("report") ?? valueOf("csi"));
    const message = `must be 1, or a multiple of ${group} (polarisations × rows)${standard ? ` that NR has codebooks for: ${NR_PORTS}` : ""}`;
    const cure = () => ["array", "csi", "report"].forEach((name) => set(name, undefined));
    return [{ field: "antennas", message, cures: { "Use one row of one polarisation, with random codebooks": cure } }];
  }
  const needsNoise = (inNetwork() || users().length > 0) && !idle("noise_dbm");
  if (needsNoise && (get("bandwidth_hz") ?? get("noise_dbm")) === undefined) {
    return [{ field: "bandwidth_hz", message: "is needed for the thermal noise; give it, or give noise_dbm" }];
  }
  return [];
}

const refusal = (errors) => (errors.length ? { code: "invalid", errors } : undefined);

/** A refusal if a field holds what is no number. */
export const unreadable = () => refusal(faultsOfNumbers(isUnread));

export const faulty = () => refusal(faultsOfNumbers((value) => value != null)) ?? refusal(faultsOfCell());
