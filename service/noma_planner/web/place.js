// Where a user is. The base station is at the origin and faces +x; azimuths run from +x towards +y.

export const RADIANS = Math.PI / 180;
const hasPosition = (user) => Number.isFinite(user.x_m) && Number.isFinite(user.y_m);

/** In m, or undefined. */
export function distanceOf(user) {
  if (Number.isFinite(user.distance_m)) return Math.max(user.distance_m, 0);
  return hasPosition(user) ? Math.hypot(user.x_m, user.y_m) : undefined;
}

/** In degrees, or undefined: a direction is never made up. */
export function azimuthOf(user) {
  if (Number.isFinite(user.azimuth_deg)) return user.azimuth_deg;
  return hasPosition(user) ? Math.atan2(user.y_m, user.x_m) / RADIANS : undefined;
}

/** Move a user, in those fields that it already has. */
export function move(user, { distance = distanceOf(user), azimuth = azimuthOf(user) }) {
  const tidy = (value) => Number(value.toFixed(distance >= 100 ? 0 : 1));
  distance = Math.max(distance, 1);
  if (user.distance_m != null) user.distance_m = tidy(distance);
  if (user.azimuth_deg != null) user.azimuth_deg = Number(azimuth.toFixed(1));
  if (hasPosition(user)) {
    user.x_m = tidy(distance * Math.cos(azimuth * RADIANS));
    user.y_m = tidy(distance * Math.sin(azimuth * RADIANS));
  }
}
