// Carries values between a test's stand-ins, which are in Node, and the Worker. Both sides load this module.

const kindOf = (value) => value?.[Symbol.toStringTag];
const toBase64 = (bytes) => btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
const fromBase64 = (text) => Uint8Array.from(atob(text), (character) => character.charCodeAt(0));

function namesOf(object) {
  const names = new Set(Object.keys(object));
  for (
    let level = Object.getPrototypeOf(object);
    level && Object.getPrototypeOf(level);
    level = Object.getPrototypeOf(level)
  )
    for (const name of Object.getOwnPropertyNames(level)) if (name !== "constructor") names.add(name);
  return [...names];
}

/**
 * Encodes a value so that JSON can hold it. `lend` is called with each function and the object that holds it
 * (`holder`), and returns an id for the function. A stream is read to its end.
 */
export async function encode(value, lend, holder) {
  const inner = (item, owner) => encode(item, lend, owner);
  const bodyOf = async (message) => (message.body ? inner(await message.arrayBuffer()) : ["plain", null]);
  if (typeof value === "function") return ["function", lend(value, holder)];
  if (value === undefined) return ["undefined"];
  if (typeof value === "bigint") return ["bigint", String(value)];
  if (typeof value !== "object" || value === null) return ["plain", value];
  if (Array.isArray(value)) return ["list", await Promise.all(value.map((item) => inner(item)))];
  if (value instanceof Date) return ["date", value.getTime()];
  if (value instanceof URL) return ["plain", value.href];
  if (value instanceof Error) return ["error", value.name, value.message];
  if (value instanceof ArrayBuffer) return ["buffer", toBase64(new Uint8Array(value))];
  if (ArrayBuffer.isView(value))
    return ["bytes", toBase64(new Uint8Array(value.buffer, value.byteOffset, value.byteLength))];
  if (value instanceof Map) return ["map", await inner([...value])];
  if (value instanceof ReadableStream) return ["stream", await inner(await Array.fromAsync(value))];
  if (kindOf(value) === "Headers") return ["headers", [...value]];
  if (kindOf(value) === "Response") return ["response", value.status, [...value.headers], await bodyOf(value)];
  if (kindOf(value) === "Request") return ["request", value.url, value.method, [...value.headers], await bodyOf(value)];
  return ["object", await Promise.all(namesOf(value).map(async (name) => [name, await inner(value[name], value)]))];
}

/** Reverses `encode`. `borrow` returns a local function that stands for the remote function with that id. */
export function decode([kind, ...parts], borrow) {
  const inner = (item) => decode(item, borrow);
  const makers = {
    function: borrow,
    undefined: () => undefined,
    bigint: BigInt,
    plain: (value) => value,
    list: (items) => items.map(inner),
    date: (time) => new Date(time),
    error: (name, message) => Object.assign(new Error(message), { name }),
    buffer: (text) => fromBase64(text).buffer,
    bytes: fromBase64,
    map: (entries) => new Map(inner(entries)),
    stream: (chunks) => ReadableStream.from(inner(chunks)),
    headers: (entries) => new Headers(entries),
    response: (status, headers, body) => new Response(inner(body), { status, headers }),
    request: (url, method, headers, body) => new Request(url, { method, headers, body: inner(body) }),
    object: (fields) => Object.fromEntries(fields.map(([name, field]) => [name, inner(field)])),
  };
  return makers[kind](...parts);
}
