// Classes, exceptions, generators, promises, regular expressions, JSON and typed arrays.
class Shape {
  #name;
  constructor(name) { this.#name = name; }
  toString() { return `${this.#name} of area ${this.area.toFixed(2)}`; }
}
class Circle extends Shape {
  constructor(radius) { super("circle"); this.radius = radius; }
  get area() { return Math.PI * this.radius ** 2; }
}
print([3, 1, 2].sort((a, b) => a - b).map(radius => new Circle(radius)).join("; "));

function* fibonacci() { for (let [a, b] = [0n, 1n]; ; [a, b] = [b, a + b]) yield a; }
for (const n of fibonacci()) if (n > 10n ** 25n) { print(n); break; }

for (const fail of [() => null.x, () => eval("1 +"), () => JSON.parse("{")]) {
  try { fail(); } catch (error) { print(error.name); } finally { std.gc(); }
}

const counts = new Map();
for (const [word] of "the quick brown fox and the lazy dog".matchAll(/\b\p{L}+/gu)) {
  counts.set(word, (counts.get(word) ?? 0) + 1);
}
print(JSON.stringify(JSON.parse(JSON.stringify(Object.fromEntries(counts))), null, 1).length);
print("Straße".toUpperCase().normalize("NFD").replace(/(S+)/, "<$1>"), new Date(0).toISOString());
print(new Float64Array([2.5, -1, 1e21]).sort().join(), new Proxy({}, {get: (_, key) => key}).hello);
print(std.sprintf("%5d %s", 42, "text"));

(async () => {
  const values = await Promise.all([1, Promise.resolve(2), new Promise(done => os.setTimeout(done, 1))]);
  await Promise.reject(new Error("late")).catch(error => print(error.message, values.length));
})();
