// Takes JSON apart into the texts of its values. Parsing them would round numbers, and reorder and respace the text of a `json` column.

/**
 * The punctuation of valid JSON, apart from what is inside strings.
 * @param {string} json
 * @returns {Generator<{mark: string, at: number}>}
 */
function* marks(json) {
  for (let at = 0; at < json.length; at++) {
    const mark = json[at];
    if (mark === '"') {
      for (at++; at < json.length && json[at] !== '"'; at++) if (json[at] === "\\") at++;
    } else if ("[]{},:".includes(mark)) {
      yield { mark, at };
    }
  }
}

/**
 * @param {string} json An array, or an object, whose names and values then alternate
 * @returns {string[]}
 */
export function itemsOf(json) {
  const items = [];
  let [depth, start] = [0, 0];
  for (const { mark, at } of marks(json)) {
    if (depth === 1 && "]},:".includes(mark)) items.push(json.slice(start, at).trim());
    if ("[{".includes(mark)) depth++;
    if (depth === 1 && "[{,:".includes(mark)) start = at + 1;
    if ("]}".includes(mark)) depth--;
  }
  return items.filter((item) => item !== "");
}

/**
 * @param {string} json An object
 * @returns {Map<string, string>}
 */
export function membersOf(json) {
  const items = itemsOf(json);
  return new Map(items.flatMap((item, place) => (place % 2 === 0 ? [[JSON.parse(item), items[place + 1]]] : [])));
}

/**
 * @param {Iterable<[string, string]>} members
 * @returns {string}
 */
export function objectOf(members) {
  return `{${[...members].map(([name, json]) => `${JSON.stringify(name)}: ${json}`).join(", ")}}`;
}

/**
 * Breaks what is too long for a line.
 * @param {string} json
 * @param {string} [margin]
 * @returns {string}
 */
export function indented(json, margin = "") {
  if (json.length <= 72 || margin.length > 16 || !/^[[{]/.test(json)) return json;
  const inner = `${margin}  `;
  const lines = json.startsWith("[")
    ? itemsOf(json).map((item) => indented(item, inner))
    : [...membersOf(json)].map(([name, value]) => `${JSON.stringify(name)}: ${indented(value, inner)}`);
  return `${json[0]}\n${inner}${lines.join(`,\n${inner}`)}\n${margin}${json.at(-1)}`;
}
