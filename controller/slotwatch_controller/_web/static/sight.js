// The outline of what a camera sees: its sector, less what walls hide. It is only for drawing.

const STEP_RADIANS = Math.PI / 45;
// Rays pass on both sides of a wall's end, and a wall that a camera is mounted on hides nothing.
const TINY = 1e-6;

export function outline({ at: [x, y], range, bearing = 90, heading = 90 - bearing, fov = 360 }, allWalls) {
  const within = (a, b) => Math.min(a, b) <= range && Math.max(a, b) >= -range;
  const walls = allWalls
    .filter(([a, b]) => within(a[0] - x, b[0] - x) && within(a[1] - y, b[1] - y))
    .map((ends) => ends.map((end) => [end[0] - x, end[1] - y]));
  const [start, width] = [heading - fov / 2, fov].map((degrees) => (degrees * Math.PI) / 180);
  const steps = Math.ceil(width / STEP_RADIANS);
  const turn = ([dx, dy]) => (((Math.atan2(dy, dx) - start) % (2 * Math.PI)) + 2 * Math.PI) % (2 * Math.PI);
  const turns = [
    ...Array.from({ length: steps + 1 }, (_, step) => (width * step) / steps),
    ...walls.flat().map(turn).flatMap((end) => [end - TINY, end + TINY]).filter((end) => end > 0 && end < width),
  ];
  const rim = turns.sort((a, b) => a - b).map((each) => {
    const ray = [Math.cos(start + each), Math.sin(start + each)];
    const reach = walls.reduce((least, wall) => Math.min(least, distance(ray, wall, range)), range);
    return [x + reach * ray[0], y + reach * ray[1]];
  });
  return fov < 360 ? [[x, y], ...rim] : rim;
}

/** Return how far a ray from the origin goes before it meets a wall. */
function distance([dx, dy], [[ax, ay], [bx, by]], range) {
  const cross = dx * (by - ay) - dy * (bx - ax);
  const [alongRay, alongWall] = [(ax * by - ay * bx) / cross, (ax * dy - ay * dx) / cross];
  return alongRay > TINY * range && alongWall >= 0 && alongWall <= 1 ? alongRay : Infinity;
}
