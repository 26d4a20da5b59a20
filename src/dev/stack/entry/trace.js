// Tells the playground what each run does, in log lines that start with the key in EDGECOG_TRACE. Without that key,
// tracing is off. The type of a line is TraceLine, in src/dev/playground/traces.ts.
import { env } from "cloudflare:workers";
import { AsyncLocalStorage } from "node:async_hooks";
import { machineTime } from "./meter.js";

const MAX_TEXT = 8000;
const MAX_ITEMS = 25;

/**
 * Matches the names of the steps that edgecog takes for itself. Lookups are not matched, because they are recognised by
 * their kind, `hint`.
 */
const ENGINE_STEP = /^(?:watch$|spread$|tell |release |prepare |turn at |signal for |\w+ \S+ (?:~|edgecog:))/;
/**
 * The runs, as `<scope> <id>`, that are suspected of freezing the Worker before a restart. Their handlers are skipped.
 */
const givenUp = JSON.parse(env.EDGECOG_GIVEN_UP ?? "[]");
/** The text of each SQL statement, keyed by the name of its step. */
const statements = new Map();

const current = new AsyncLocalStorage();
const { log } = console;

/**
 * Formats a value for display. It reads only data properties, because a getter or `toString` could have a side effect,
 * as a model's `mention` does.
 */
function show(value, depth = 0) {
  if (typeof value === "string") return JSON.stringify(value.slice(0, MAX_TEXT));
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  if (value instanceof Date) return value.toJSON() ?? "an invalid date";
  if (value instanceof URL) return value.href;
  const kind = Object.getPrototypeOf(value)?.constructor?.name?.replace(/^_+|\d+$/g, "") ?? "Object";
  if (depth > 2 || ArrayBuffer.isView(value)) return kind;
  const fields = Object.entries(Object.getOwnPropertyDescriptors(value))
    .filter(([, field]) => field.enumerable && "value" in field)
    .map(([name, field]) => [name, field.value]);
  const { raw, id } = kind === "Object" ? {} : Object.fromEntries(fields);
  const name = raw?.nick ?? raw?.user?.username ?? raw?.username ?? raw?.name ?? raw?.id ?? id;
  if (typeof name === "string") return `${kind} ${name}`;
  const isList = Array.isArray(value);
  const items = fields.slice(0, MAX_ITEMS).map(([key, item]) => `${isList ? "" : `${key}: `}${show(item, depth + 1)}`);
  if (fields.length > MAX_ITEMS) items.push("…");
  return isList ? `[${items.join(", ")}]` : `{ ${items.join(", ")} }`;
}

const describe = (error) => (error instanceof Error ? `${error.name}: ${error.message}` : show(error));

const LINES = {
  command: ({ name }) => ({ name }),
  check: ({ check, refusal }) => ({
    name: check.label || check.name || "your own check",
    refusal: refusal && describe(refusal),
  }),
  arguments: ({ args }) => ({ args: Object.entries(args).map(([name, value]) => [name, show(value)]) }),
  error: ({ error }) => ({ error: describe(error), stack: error?.phrase ? undefined : error?.stack }),
  step({ entry: { step, what, kind, parent, data, end, shown } }) {
    const { value, error } = JSON.parse(end?.line ?? "{}", (key, item) => (key === "token" ? "[hidden]" : item));
    return {
      ...{ step, parent, isOver: end !== undefined, until: data?.deadline },
      what: statements.get(what) ?? what,
      isEngines: ENGINE_STEP.test(what) || (kind === "hint" && !what.startsWith("timer ")),
      given: statements.has(what) ? shown?.match(/^(\[.+?\]) in /s)?.[1] : undefined,
      result:
        value === undefined
          ? undefined
          : (typeof value === "string" ? value : JSON.stringify(value)).slice(0, MAX_TEXT),
      error: error && (error.fields ? `${error.fields.name}: ${error.fields.message}` : show(error.thrown)),
    };
  },
  trouble: ({ trouble: { is, message } }) => ({ how: is, message }),
  ending: ({ ending: { is, until, error } }) => ({ how: is, until, error: error && describe(error) }),
};

function start({ kind, message, interaction, data, type, name, call, request }) {
  const { user = interaction?.member?.user, data: used } = interaction ?? {};
  return {
    kind: interaction ? { 2: "slash", 3: "component", 4: "autocomplete", 5: "modal" }[interaction.type] : kind,
    name: used?.name ?? used?.custom_id ?? call?.command ?? name ?? request?.op,
    cause: message?.id ?? interaction?.id ?? (type?.startsWith("MESSAGE_") ? (data.message_id ?? data.id) : undefined),
    user: (message?.author ?? user)?.username,
  };
}

function tracer(scope, id, input) {
  const emit = (is, read) => {
    try {
      log(env.EDGECOG_TRACE + JSON.stringify({ run: `${scope} ${id}`, is, at: machineTime(), ...read() }));
    } catch {
      // If a value cannot be read, this line of the trace is dropped. Tracing must never fail the run.
    }
  };
  return {
    note(note) {
      if (note.is === "statement") statements.set(note.what, note.text.replace(/\s+/g, " ").trim());
      else emit(note.is, () => LINES[note.is](note));
    },
    async around(handler) {
      emit("pass", () => start(input));
      // A run that froze the Worker is skipped. Its event is delivered again after the restart, and would start the
      // same endless loop.
      if (givenUp.includes(`${scope} ${id}`)) return emit("given-up", () => ({}));
      await current.run(emit, handler);
    },
  };
}

const tracing = (direct) => async (input, init) => {
  const emit = current.getStore();
  const url = emit && URL.parse(input?.url ?? input);
  if (!url) return direct(input, init);
  const began = machineTime();
  const isDiscord = url.href.startsWith(`${env.DISCORD_API_URL}/`);
  let status = 0;
  let answer;
  try {
    const response = await direct(input, init);
    status = response.status;
    if (isDiscord)
      answer = await response
        .clone()
        .json()
        .catch(() => undefined);
    return response;
  } finally {
    const method = init?.method ?? input.method ?? "GET";
    emit("call", () => ({
      ...{ method, status, ms: machineTime() - began },
      // Only the origin of another service is shown, because its paths and bodies may contain secrets.
      path: isDiscord ? url.pathname.replace(/^\/api\/v\d+/, "") : url.origin,
      body: isDiscord && typeof init?.body === "string" ? init.body.slice(0, MAX_TEXT) : undefined,
      refusal: status >= 400 && answer ? JSON.stringify(answer) : undefined,
      made: method === "POST" && answer?.channel_id ? answer.id : undefined,
    }));
  }
};

if (env.EDGECOG_TRACE) {
  globalThis[Symbol.for("edgecog.tracer")] = tracer;
  globalThis.fetch = tracing(globalThis.fetch);
}
