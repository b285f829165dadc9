// Effects on their natural scale: their numbers, and the ticks of an axis.

// The way to the natural scale, and back.
const TRANSFORMS = {
  same: [(value) => value, (value) => value],
  exp: [Math.exp, Math.log],
  tanh: [Math.tanh, Math.atanh],
  inverse_logit: [(logit) => 1 / (1 + Math.exp(-logit)), (share) => Math.log(share / (1 - share))],
};

const POWERS = Array.from({ length: 61 }, (_, i) => (i % 2 ? (i + 1) / 2 : -i / 2));

function scaleOf(words) {
  const [toNatural, back] = TRANSFORMS[words.natural];
  // A proportion of a half is no null hypothesis.
  const hasNull = words.natural !== "inverse_logit";
  const isPositive = toNatural(-1) > 0;
  const decimalsOf = (size) => 1 - Math.floor(Math.log10(size));

  // To two digits of the interval's width; and a ratio or a proportion to two digits of its own, at least.
  function rounded({ theta, low, high }) {
    const values = [theta, low, high].map(toNatural);
    const width = values[2] - values[1];
    const usual = decimalsOf(Math.max(width, Math.abs(values[0] - values[1])) || Math.abs(values[0]) || 1);
    return values.map((value) => {
      if (!Number.isFinite(value)) return value > 0 ? "∞" : "−∞";
      let decimals = Math.max(usual, isPositive && value ? decimalsOf(value) : 0, 0);
      // One more digit shows on which side of no effect a close value lies.
      if (hasNull && value !== toNatural(0) && Math.abs(value - toNatural(0)) < 0.5 * 10 ** -decimals) decimals += 1;
      const text = decimals > 8 || Math.abs(value) >= 1e7 ? value.toPrecision(2) : value.toFixed(decimals);
      return text.replace(/^-/, Number(text) ? "−" : "");
    });
  }

  // Round natural values that are far enough apart, each with its place on the scale of the analysis.
  function ticks(low, high, most) {
    const even = evenTicks(toNatural(low), toNatural(high), most);
    if (words.natural === "same") return even.map((value) => [value, value]);
    const powers = [1, 5, 2].flatMap((digit) => POWERS.map((power) => Number(`${digit}e${power}`)));
    const nearOne = [0.9, 0.99, 0.999].flatMap((value) => [value, -value]);
    const wanted = words.natural === "exp" && high - low > 2 ? powers : [toNatural(0), ...even, ...powers, ...nearOne];
    const chosen = [];
    for (const value of wanted) {
      const at = back(value);
      if (low <= at && at <= high && chosen.every(([other]) => Math.abs(at - other) > (high - low) / (1.5 * most))) chosen.push([at, value]);
    }
    return chosen;
  }
  return { ...words, toNatural, hasNull, rounded, ticks };
}

function evenTicks(low, high, most) {
  const rough = (high - low) / most;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step);
  const count = Math.floor(high / step) - first + 1;
  return Array.from({ length: count > 0 && count < 20 ? count : 0 }, (_, i) => Number(((first + i) * step).toPrecision(10)));
}

const tickText = (value) => String(value).replace(/^-/, "−");
