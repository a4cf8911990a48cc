// Equilibria and the bifurcation diagram. The explorer's scripts share one scope, in which `root` is its element and
// `spec` holds the model's formulas as functions of the states x and parameters p. Long computations are generators,
// so that the page can go on between their steps.

const n = spec.states;
const sum = (items) => items.reduce((a, b) => a + b, 0);
const replaced = (items, index, value) => items.map((old, k) => (k === index ? value : old));
const highest = (items) => items.reduce((a, b) => Math.max(a, b), 0);
const infected = (x) => sum(spec.infected.map((k) => x[k]));
const rows = (flat, size = Math.sqrt(flat.length)) =>
  Array.from({ length: size }, (_, i) => flat.slice(i * size, (i + 1) * size));

/** Gaussian elimination with pivoting: the determinant of A, and the solution of A x = b. */
function eliminate(A, b = A.map(() => 0)) {
  const M = A.map((row, i) => [...row, b[i]]), m = A.length;
  let det = 1;
  for (let k = 0; k < m; k++) {
    let best = k;
    for (let i = k; i < m; i++) if (Math.abs(M[i][k]) > Math.abs(M[best][k])) best = i;
    [M[k], M[best]] = [M[best], M[k]];
    det *= best === k ? M[k][k] : -M[k][k];
    if (det === 0) break;
    for (let i = 0; i < m; i++) {
      const ratio = i === k ? 0 : M[i][k] / M[k][k];
      for (let j = k; j <= m; j++) M[i][j] -= ratio * M[k][j];
    }
  }
  return { det, x: M.map((row, i) => row[m] / row[i]) };
}

/** Routh's test. The coefficients are sums of principal minors, which stay accurate when J is stiff. */
function isStable(J) {
  const c = Array(J.length + 1).fill(0);
  for (let subset = 0; subset < 2 ** J.length; subset++) {
    const kept = [...J.keys()].filter((i) => (subset >> i) & 1);
    c[kept.length] += eliminate(kept.map((i) => kept.map((j) => -J[i][j]))).det;
  }
  for (let k = 1; k < c.length; k++) {
    if (!(c[k] > 0)) return false;
    for (let j = k + 1; j + 1 < c.length; j += 2) c[j] -= (c[k - 1] / c[k]) * c[j + 1];
  }
  return true;
}

/** The positive roots, ascending: at most one lies between neighbouring roots of the derivative. */
function positiveRoots(c) {
  if (c.length < 2) return [];
  if (c[0] === 0) return positiveRoots(c.slice(1));
  const sign = (z) => Math.sign(c.reduce((value, a) => value * z + a));
  const turns = positiveRoots(c.slice(0, -1).map((a, k) => a * (c.length - 1 - k)));
  const ends = [1e-60, ...turns, 2 * (1 + Math.max(...c.map((a) => Math.abs(a / c[0]))))];
  return ends.slice(1).flatMap((hi, k) => {
    let lo = ends[k];
    const below = sign(lo);
    if (!(below * sign(hi) < 0)) return [];
    for (let step = 0; step < 62; step++) {
      const middle = Math.sqrt(lo * hi);
      if (sign(middle) === below) lo = middle;
      else hi = middle;
    }
    return [hi];
  });
}

/** The index of the first assumption that fails, or -1. */
const broken = (x, p) =>
  spec.slacks(x, p).findIndex((slack, k) => slack < 0 || (slack === 0 && spec.rules[k].strict));

/** The states at the roots. Where the generic formulas give 0/0, Newton's method starts from nearby. */
function candidates(p) {
  const at = (q) => positiveRoots(spec.coefficients([], q)).map((z) => spec.endemic(Array(n).fill(z), q));
  const steady = (x) => {
    const flow = sum(spec.jacobian(x, p).map((d, k) => Math.abs(d * x[k % n])));
    return spec.field(x, p).every((f, i) => Math.abs(f) < 1e-9 * flow + 1e-14 * Math.abs(x[i]));
  };
  const found = at(p);
  if (found.every(steady)) return found;
  return at(p.map((value, k) => value + 1e-7 * Math.sqrt(k + 2) * (value || spec.values[n + k] || 1))).map((guess) => {
    let x = guess;
    for (let step = 0; step < 6; step++)
      x = eliminate(rows(spec.slopes(x, p)), spec.steady(x, p)).x.map((change, i) => x[i] - change);
    return steady(x) && Math.abs(infected(x) / infected(guess) - 1) < 0.01 ? x : guess;
  });
}

/** An equilibrium without rounding errors where it is 0. A tiny entry is real if something flows into that state. */
function cleaned(x, p) {
  const bare = x.map((value) => (Math.abs(value) < 1e-9 * infected(x) ? 0 : value)), inflow = spec.field(bare, p);
  return bare.map((value, k) => (value === 0 && x[k] > 0 && inflow[k] > 0 ? x[k] : value));
}

/** The disease-free state, then the endemic ones; none where the parameters are not admissible. */
function equilibria(p) {
  const dfe = spec.dfe([], p);
  if (broken(Array(n).fill(NaN), p) >= 0 || !dfe.every(Number.isFinite)) return [];
  const endemic = candidates(p).map((x) => cleaned(x, p)).filter((x) => x.every((value) => value >= 0) && broken(x, p) < 0);
  return [dfe, ...endemic]
    .filter((x) => x.every(Number.isFinite))
    .map((x) => ({ x, y: infected(x), stable: isStable(rows(spec.reduced(x, p))) }));
}

/** Arcs of one stability, and the points between them, found by bisection where the equilibria change. */
function* diagram(p) {
  const { index, lo, hi } = spec.controls[0], arcs = [], points = [];
  const sample = (value) => {
    const found = equilibria(replaced(p, index - n, value));
    return { value, found, pattern: found.map((e) => +e.stable).join("") };
  };
  let open = [], spare = 1000; // rounding can make a degenerate model change everywhere
  function* join(a, b, depth) {
    yield;
    if (a.pattern !== b.pattern && depth < 34 && spare-- > 0) {
      const middle = sample((a.value + b.value) / 2);
      yield* join(a, middle, depth + 1);
      return yield* join(middle, b, depth + 1);
    }
    if (a.pattern !== b.pattern) {
      if (spare > 0) points.push(...classify(a, b));
      arcs.push(...(open = b.found.map((e) => ({ stable: e.stable, path: [] }))));
    }
    b.found.forEach((e, k) => open[k].path.push([b.value, e.y]));
  }
  let last = { value: lo, found: [], pattern: "" };
  for (let k = 0; k <= 240; k++) {
    const next = sample(lo + (hi - lo) * (k / 240) ** 1.4142); // off round values, where R0 may be just 1
    yield* join(last, next, k ? 0 : Infinity);
    last = next;
  }
  const apart = (a, b) => b.kind === "hopf" || Math.abs(a.value - b.value) > 1e-4 * a.value;
  return { arcs, points: points.filter((a) => a.kind !== "hopf" || points.every((b) => apart(a, b))) };
}

function classify(a, b) {
  const [few, many] = [a.found, b.found].sort((u, v) => u.length - v.length), value = b.value;
  if (!few.length) return [];
  if (few[0].stable !== many[0].stable) return [{ kind: "branch", value, y: 0 }];
  if (many.length === few.length)
    return many.filter((e, k) => e.stable !== few[k].stable).map((e) => ({ kind: "hopf", value, y: e.y }));
  const twins = many.filter((e, k) => k > 1 && Math.abs(e.y - many[k - 1].y) < 1e-3 * e.y);
  return many.length === few.length + 2 ? twins.map((e) => ({ kind: "fold", value, y: e.y })) : [];
}
