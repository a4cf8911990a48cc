// An outbreak: where it starts, its course, and how it ends.

const HORIZON = 1e6 * spec.end;
const rounded = (value, digits) => +value.toPrecision(digits);

/** The state x with one entry changed. If that is part of a conserved total, its donors make up the difference. */
function changed(x, { index, donors }, value) {
  const result = replaced(x, index, value);
  let owed = value - x[index] || 0;
  donors.forEach((k, place) => {
    const paid = place === donors.length - 1 ? owed : Math.min(owed, x[k]);
    result[k] = Math.abs(x[k] - paid) < 1e-12 * x[k] ? 0 : rounded(x[k] - paid, 12);
    owed -= paid;
  });
  return result;
}

/** The state x, with entries other than `kept` lowered as far as an assumption such as V + I <= 1 demands. */
function admitted(x, kept, p) {
  for (const k of [...x.keys()].filter((k) => k !== kept).sort((i, j) => x[j] - x[i])) {
    const rule = broken(x, p);
    if (rule < 0) break;
    const [now, without] = [x, replaced(x, k, 0)].map((y) => spec.margins(y, p)[rule]);
    const share = (Math.max(without, 0) / (without - now)) * (spec.rules[rule].strict ? 0.999 : 1);
    if (without > now) x = replaced(x, k, rounded(x[k] * share, 13));
  }
  return x;
}

/** States from their logarithms. Gaps too wide to matter are narrowed, so that none underflows and near ones keep their ratio. */
function exponentials(u) {
  const widest = Math.min(100, 600 / n), x = [];
  if (Math.min(...u) > -widest) return u.map(Math.exp);
  let above = Math.max(0, ...u), level = above;
  for (const k of [...u.keys()].sort((i, j) => u[j] - u[i])) {
    level -= Math.min(above - u[k], widest);
    above = u[k];
    x[k] = Math.exp(level);
  }
  return x;
}

/** A step of the L-stable Rosenbrock method Rodas3 on the logarithms u of the states, which keeps them positive. */
function rodas(u, h, p, absent) {
  const states = (v) => exponentials(v).map((value, i) => (absent[i] ? 0 : value));
  const growth = (x) => spec.field(x, p).map((f, i) => (absent[i] ? 0 : f / x[i]));
  const x = states(u), g = growth(x);
  const A = rows(spec.jacobian(x, p)).map((row, i) =>
    row.map((d, j) => (i === j ? 2 / h + g[i] : 0) - (absent[i] || absent[j] ? 0 : d * (x[j] / x[i]))));
  const stage = (f, extra) => eliminate(A, f.map((value, i) => value + extra(i) / h)).x;
  const k1 = stage(g, () => 0), k2 = stage(g, (i) => 4 * k1[i]);
  const u3 = u.map((value, i) => value + 2 * k1[i]), k3 = stage(growth(states(u3)), (i) => k1[i] - k2[i]);
  const u4 = u3.map((value, i) => value + k3[i]);
  const k4 = stage(growth(states(u4)), (i) => k1[i] - k2[i] - (8 / 3) * k3[i]);
  return { next: u4.map((value, i) => value + k4[i]), error: Math.max(...k4.map(Math.abs)) };
}

/** Whether x has come to a stable equilibrium. To count as gone, the infected must be fewer than `trace`. */
function arrived(x, e, trace) {
  const near = x.every((value, k) => spec.counters.includes(k) || Math.abs(value - e.x[k]) <= 1e-4 * (sum(e.x) || 1));
  return e.stable && near && Math.abs(infected(x) - e.y) <= (e.y ? 1e-3 * e.y : trace);
}

/** The course up to the end time, and the fate. For that it is followed further: a trough is not the end of a disease. */
function* outbreak(start, p, found) {
  const { end } = spec, none = infected(start) === 0, absent = start.map((_, i) => none && spec.infected.includes(i));
  const trace = 1e-6 * Math.min(infected(start), ...found.slice(1).map((e) => e.y));
  const floor = Math.log(1e-10) + Math.log(Math.min(1, ...start.filter((value) => value > 0)));
  const course = [{ t: 0, x: start }], later = [];
  let u = start.map((value) => (value ? Math.log(value) : floor)), t = 0, h = 1e-12 * end, limit;
  for (let step = 0; step < 100000 && t + h > t && t < HORIZON && later.length < 1500 && !limit; step++) {
    yield;
    const shown = t < end;
    if (shown) h = Math.min(h, end / 400, end - t);
    const { next, error } = rodas(u, h, p, absent), excess = error / (shown ? 1e-6 : 1e-4);
    if (excess <= 1) {
      u = next;
      t = shown && h === end - t ? end : t + h;
      const x = u.map((value, i) => (absent[i] ? 0 : Math.exp(value)));
      (shown ? course : later).push({ t, x });
      if (t >= end) limit = found.find((e) => arrived(x, e, trace) || none);
    }
    h *= Number.isNaN(excess) ? 0.2 : Math.min(5, Math.max(0.2, 0.9 / Math.cbrt(excess)));
  }
  if (none) return { course, fate: "none" };
  if (limit) return { course, fate: limit.y ? "stays" : "dies", level: limit.y };
  return { course, ...unlisted(later, p, trace), time: t };
}

/** The fate of an outbreak that has come to none of the listed equilibria, from its course after the end time. */
function unlisted(later, p, trace) {
  const y = later.map(({ x }) => infected(x)), level = y.at(-1), { t, x } = later.at(-1) ?? {};
  if (t >= HORIZON && level <= trace) return { fate: "dies" };
  if (t >= HORIZON && Math.abs(y.at(-2) / level - 1) < 1e-4 && isStable(rows(spec.reduced(x, p)))) return { fate: "stays", level };
  const falls = y.some((value, k) => value < 0.999 * y[k - 1]), rises = y.some((value, k) => value > 1.001 * y[k - 1]);
  return { fate: t < HORIZON && falls && rises ? "waves" : "unknown" };
}
