// Every call that a guest can make to its scope. Each is validated here, because a pushed extension can tamper with the
// guest's own copy of edgecog.
import type { InternalRequest } from "@discordjs/rest";
import type { APIInteraction } from "discord-api-types/v10";
import * as v from "valibot";
import { CommandContext } from "../commands/index.ts";
import { innerOf, LOCKS, STORES, unrecorded, WAITS } from "../context/index.ts";
import type { MessagePayload } from "../discord/index.ts";
import { INTERACTIONS } from "../interactions/index.ts";
import { event, LISTENERS, type Listener, STOP_COMMAND } from "../listeners/index.ts";
import { scopeOf } from "../protocol/index.ts";
import { MAX_RESULT_BYTES } from "../runtime/engine/limits.ts";
import { type Job, LOOPS, type LoopCommand, type TaskDefinition } from "../tasks/index.ts";
import { ENGLISH, type PhraseKey } from "../text/index.ts";
import { STAND_IN, toMilliseconds } from "../values/index.ts";
import { isOwnName, read, ref, timing } from "./description.ts";
import { fetchFor } from "./outbound.ts";
import { checkTiming } from "./proxy-extension.ts";
import { answering, type GuestCaller } from "./session.ts";
import { checkStore, json, order, scopeName, slot, storeOf, updateValue } from "./store-calls.ts";
import { type Ref, type SentError, STANDS_IN } from "./wire.ts";

const { optional, object } = v;
const text = v.pipe(v.string(), v.maxLength(4000));
const id = v.pipe(v.string(), v.regex(/^\d{1,20}$/));
const count = v.pipe(v.number(), v.integer(), v.minValue(0), v.maxValue(10_001));
const error = v.custom<SentError>((given) => typeof given === "object");
const origin = object({ userId: optional(text), messageId: optional(text) });

const file = object({
  name: text,
  data: v.union([v.string(), v.instance(Uint8Array), ref]),
  contentType: optional(text),
  // A key other than `file` or `files[n]` would name an arbitrary field of the form, which could replace the body that
  // was checked.
  key: optional(v.pipe(text, v.regex(/^file(?:s\[\d+\])?$/))),
});
const files = optional(v.array(file));
/**
 * The schema of a value that the guest sends as JSON text, so that it can hold nothing but data. It parses the text.
 */
const body = v.pipe(v.string(), v.parseJson());
const message = object({ body, files });

/**
 * The schema of a round's result in `ctx.each`. The result goes into the run's history, so its size and shape are
 * checked.
 */
const outcome = v.pipe(
  v.unknown(),
  v.transform((given) => JSON.stringify(given)),
  v.maxLength(MAX_RESULT_BYTES),
  v.parseJson(),
  object({ state: v.unknown(), isOver: v.boolean(), kept: optional(v.pipe(v.array(v.unknown()), v.maxLength(10))) }),
);

function withData({ back }: GuestCaller, given: v.InferOutput<typeof files>): MessagePayload["files"] {
  const dataOf = (data: unknown): unknown => ("~fn" in Object(data) ? () => back(data as Ref) : data);
  return given?.map((one) => ({ ...one, data: dataOf(one.data) as string }));
}

const payloadOf = (caller: GuestCaller, given: v.InferOutput<typeof message>): MessagePayload => ({
  ...(given.body as object),
  files: withData(caller, given.files),
  // The guest has already put this choice into the message's flags.
  ephemeral: false,
});

function listenerAt({ bounds }: GuestCaller, index: number): Listener {
  return (
    bounds.version.extension.listeners[index] ??
    bounds.refuse("use that listener", "Add the listener to the extension's `listeners`.")
  );
}

function ownTask<Kind extends TaskDefinition["kind"]>({ bounds }: GuestCaller, name: string, kind: Kind) {
  const tasks = bounds.version.extension.tasks as TaskDefinition[];
  const task = tasks.find((one): one is TaskDefinition & { kind: Kind } => one.name === name && one.kind === kind);
  return task ?? bounds.refuse(`use the ${kind} "${name}"`, `Add the ${kind} to the extension's own \`tasks\`.`);
}

function ownJob(caller: GuestCaller, name: string, scope: string | undefined): Job<unknown> {
  if (scope !== undefined && scope !== caller.run.scope.name)
    caller.bounds.refuse(`reach the job "${name}" in ${scope}`, "Its jobs stay in the scope that it is running in.");
  return ownTask(caller, name, "job") as Job<unknown>;
}

function commandOf({ ctx, bounds }: GuestCaller): CommandContext {
  return ctx instanceof CommandContext ? ctx : bounds.refuse("do that here", "Only a command can.");
}

/**
 * Defines a call that a guest can make to its scope. `items` has the schemas of its arguments, and `perform` is called
 * only if the arguments are valid.
 */
function call<const Items extends v.GenericSchema[]>(
  items: Items,
  perform: (caller: GuestCaller, ...args: v.InferOutput<v.TupleSchema<Items, undefined>>) => unknown,
): (caller: GuestCaller, name: string, args: unknown[]) => unknown {
  const schema = v.tuple(items);
  return (caller, name, args) => perform(caller, ...read(schema, args, `The call "${name}"`));
}

/** Runs a step on a store. Steps on this scope's stores keep the order of their calls, as in a deployed handler. */
function onValues<T>({ bounds, run }: GuestCaller, scope: string, step: () => Promise<T>): Promise<T> {
  return scope === run.scope.name ? bounds.localSteps.add(step) : step();
}

const CALLS = {
  request: call(
    [
      object({
        method: v.picklist(["GET", "POST", "PUT", "PATCH", "DELETE"]),
        fullRoute: text,
        query: optional(text),
        reason: optional(text),
        auth: optional(v.boolean()),
        appendToFormData: optional(v.boolean()),
        body: optional(body),
        files,
      }),
    ],
    async (caller, given) => {
      const { bounds, run } = caller;
      if (given.appendToFormData && !given.fullRoute.endsWith("/stickers"))
        bounds.refuse("send that as a form", "Send JSON.");
      const query = given.query ? new URLSearchParams(given.query) : undefined;
      const request = { ...given, query, files: withData(caller, given.files) } as InternalRequest;
      const result = await run.link.request(request, () => bounds.checkRequest(given));
      const made = given.method === "POST" && (result as { id?: string } | undefined)?.id;
      if (made && given.fullRoute === "/users/@me/channels") bounds.dms.add(made);
      else if (made && given.fullRoute.endsWith("/messages")) bounds.sent.set(made, undefined);
      return result;
    },
  ),
  cached: call([text, text, ref, v.boolean()], ({ bounds, run, back }, guildId, what, work, fleeting) => {
    bounds.checkGuild(guildId, `look at the guild ${guildId}`);
    return run.link.cached(guildId, what, () => back(work), fleeting);
  }),
  inVoice: call([object({ guildId: id, channelId: optional(id), userId: optional(id) })], ({ bounds, run }, asked) => {
    bounds.checkGuild(asked.guildId, `look at the guild ${asked.guildId}`);
    return run.link.inVoice(asked);
  }),
  cache: call(
    [v.picklist(["guild", "channels", "me", "channel", "lineage", "searchMembers"]), optional(text, "")],
    ({ bounds, run }, method, given) => {
      const { guildId } = run.origin;
      bounds.checkGuild(guildId, "look at a guild");
      const checked = /^(?:channel|lineage)$/.test(method) ? v.parse(id, given) : given;
      const argument = method === "me" ? run.link.botId : checked;
      return unrecorded<unknown>(() => run.scope.cacheOf(guildId as string)[method](argument));
    },
  ),
  fetch: call(
    [
      object({
        url: v.string(),
        method: text,
        headers: v.array(v.tuple([v.string(), v.string()])),
        body: optional(v.instance(ArrayBuffer)),
      }),
    ],
    ({ bounds }, request) => fetchFor(bounds, request),
  ),

  answer: call([answering, v.picklist(["reply", "update"]), message], async (caller, which, how, given) => {
    const responder = caller.bounds.responder(which);
    const sent = await responder[how](payloadOf(caller, given));
    caller.bounds.sent.set(sent.id, sent);
    return { raw: sent.raw, hasReplied: responder.hasReplied };
  }),
  changeAnswer: call([id, optional(message)], async (caller, which, given) => {
    const sent =
      caller.bounds.sent.get(which) ??
      caller.bounds.refuse("change that answer", "It can change only the answers that it has sent itself.");
    return given ? (await sent.edit(payloadOf(caller, given))).raw : sent.delete();
  }),
  defer: call([answering], ({ bounds }, which) => bounds.responder(which).defer(which.ephemeral)),
  showModal: call([answering, body], ({ bounds }, which, modal) => bounds.responder(which).showModal(Object(modal))),
  /** Returns the translated texts of edgecog's own dialogs and page buttons. */
  say: call([object({ userId: optional(text), locale: optional(text) })], async ({ run, ctx, bounds }, given) => {
    const say = await run.say({ ...innerOf(ctx).audience, ...innerOf(bounds.contextFor(given)).origin, ...given });
    const keys = Object.keys(ENGLISH).filter((key) => /^(?:dialog|pages)\./.test(key)) as PhraseKey[];
    return Object.fromEntries(keys.map((key) => [key, say({ key, params: {} })]));
  }),
  help: call([v.nullable(text)], (caller, topic) => commandOf(caller).sendHelp(topic)),
  prefixes: call([], ({ ctx }) => ctx.prefixes()),

  read: call([slot], (caller, at) =>
    onValues(caller, at.scope, () => caller.run.use(STORES).read(checkStore(caller, at, "or cooldown"))),
  ),
  set: call([slot, v.string(), v.nullable(json)], (caller, at, intent, value) => {
    checkStore(caller, at, value === null ? "or cooldown" : undefined);
    return onValues(caller, at.scope, () => caller.run.use(STORES).write(at, intent, () => value));
  }),
  update: call([slot, text, ref], (caller, at, intent, change) =>
    onValues(caller, at.scope, () => updateValue(caller, checkStore(caller, at), intent, change)),
  ),
  setMany: call(
    [storeOf, v.pipe(v.array(v.tuple([slot.entries.id, json])), v.maxLength(10_000))],
    (caller, at, pairs) =>
      onValues(caller, at.scope, () => caller.run.use(STORES).writeMany(checkStore(caller, at), pairs)),
  ),
  entries: call([storeOf, object({ ...order.entries, limit: count, after: optional(text) })], (caller, at, query) =>
    onValues(caller, at.scope, () => caller.run.use(STORES).entries(at.scope, checkStore(caller, at).store, query)),
  ),
  rank: call([slot, order], (caller, at, by) =>
    onValues(caller, at.scope, () => caller.run.use(STORES).rank(checkStore(caller, at), by)),
  ),

  once: call(
    [text, ref, object({ digest: optional(text), isHarmless: optional(v.boolean()), standIn: v.unknown() })],
    ({ run, back }, name, work, options) => run.steps.once(name, () => back(work), options),
  ),
  lock: call([v.pipe(text, v.maxBytes(256)), ref, optional(scopeName)], ({ run, bounds, back }, key, work, home) =>
    run.use(LOCKS)(`${bounds.name}: ${key}`, () => back(work), home),
  ),
  rounds: call(
    [object({ what: v.pipe(text, v.regex(/^each\b/)), digest: text }), body, ref],
    ({ run, back }, name, first, round) =>
      run.steps.rounds(name, first, async (state) => read(outcome, await back(round, state), "A round of ctx.each")),
  ),
  stop: call([text], ({ run }, reason) => run.steps.stop(reason)),
  sleep: call([v.number()], ({ ctx }, ms) => ctx.sleep(ms)),
  waitFor: call(
    [
      object({
        type: v.picklist(["MESSAGE_CREATE", "MESSAGE_REACTION_ADD", "INTERACTION_CREATE"]),
        channelId: text,
        messageId: optional(id),
        userId: optional(id),
        customId: optional(v.pipe(text, v.startsWith("edgecog:form:"))),
      }),
      v.number(),
      ref,
    ],
    async ({ run, bounds, back }, target, ms, filter) => {
      const { type, channelId } = target;
      const isClick = type === "INTERACTION_CREATE";
      if (!isClick && !bounds.isNear(channelId))
        await run.steps.decide("channel", () => bounds.checkChannel(channelId, `wait in the channel ${channelId}`));
      const verdicts = new Map<string, { passes?: boolean; thrown?: [unknown] }>();
      const judge = (data: object): boolean | undefined => {
        const { channel_id: at } = data as { channel_id?: string };
        if (!(isClick ? bounds.isWithin(data as APIInteraction) : at === channelId)) return false;
        const key = JSON.stringify(data);
        if (!verdicts.has(key)) {
          verdicts.set(key, {});
          back(filter, data).then(
            (passes) => verdicts.set(key, { passes: passes === true }),
            (thrown: unknown) => verdicts.set(key, { thrown: [thrown] }),
          );
        }
        const { passes, thrown } = verdicts.get(key) ?? {};
        if (thrown) throw thrown[0];
        return passes;
      };
      const data = await run.use(WAITS).waitFor(target, toMilliseconds(ms, "The timeout of ctx.waitFor"), judge);
      if (data && isClick) bounds.grant(data as APIInteraction);
      if (data && type === "MESSAGE_CREATE") bounds.sent.set((data as { id: string }).id, undefined);
      return data;
    },
  ),
  redirect: call([scopeName, id, v.number()], ({ run, bounds }, scope, messageId, ms) => {
    if (scope !== scopeOf(run.origin) && !bounds.sent.has(messageId))
      bounds.refuse("wait for a click on that message", "Outside its guild, it must have sent it.");
    return run.use(INTERACTIONS).redirect(scope, messageId, toMilliseconds(ms, "The timeout of ctx.waitFor"));
  }),

  switch: call([count, v.boolean()], (caller, index, on) =>
    caller.run.use(LISTENERS).switch(listenerAt(caller, index), on),
  ),
  watch: call([count, body], (caller, index, where) => listenerAt(caller, index).watch(caller.ctx, where as never)),
  emit: call([text, optional(body)], ({ bounds, ctx }, name, payload) => {
    if (!isOwnName(bounds.name, name)) bounds.refuse(`emit "${name}"`, `Name the event "${bounds.name}.${name}".`);
    return event<unknown>(name).emit(ctx, payload);
  }),
  stopCommand: call([], ({ run }) => run.use(STOP_COMMAND)()),

  schedule: call(
    [
      text,
      v.union([object({ at: v.number() }), object({ after: v.number() })]),
      optional(body),
      origin,
      optional(text),
      v.optional(v.boolean(), false),
      optional(scopeName),
    ],
    (caller, name, time, data, from, key, anonymous, scope) => {
      const when = "at" in time ? new Date(time.at) : time.after;
      return ownJob(caller, name, scope).schedule(caller.bounds.contextFor(from), when, data, { key, anonymous });
    },
  ),
  callJob: call([text, optional(body), origin, optional(scopeName)], async (caller, name, data, from, scope) => {
    const result = await ownJob(caller, name, scope).call(caller.bounds.contextFor(from), data);
    return result === STAND_IN ? STANDS_IN : result;
  }),
  jobs: call(
    [text, object({ userId: optional(id), limit: count, offset: v.number() }), optional(scopeName)],
    (caller, name, query, scope) => ownJob(caller, name, scope).list(caller.ctx, { ...query, user: query.userId }),
  ),
  cancel: call([text, v.number(), optional(id), optional(scopeName)], (caller, name, which, user, scope) =>
    ownJob(caller, name, scope).cancel(caller.ctx, which, { user }),
  ),
  loop: call(
    [
      scopeName,
      text,
      v.variant("op", [
        object({ op: v.picklist(["start", "stop", "cancel", "restart", "runNow", "status"]) }),
        object({ op: v.literal("changeInterval"), timing }),
      ]),
    ],
    (caller, scope, name, command) => {
      const { per } = ownTask(caller, name, "loop");
      if (per === "guild")
        caller.bounds.checkGuild(scope.replace(/^guild:/, ""), `reach the loop "${name}" in ${scope}`);
      if ("timing" in command) checkTiming(command.timing, name);
      return caller.run.use(LOOPS)(per === "bot" ? "bot" : scope, name, command as LoopCommand);
    },
  ),

  refuse: call([error], ({ run, errors }, sent) => run.steps.refuse(errors.receive(sent))),
  warn: call([v.picklist(["item-failed", "progress-failed"]), error], ({ run, errors }, event, sent) =>
    run.warn(event, errors.receive(sent)),
  ),
  report: call([error], ({ run, errors, bounds }, sent) =>
    run.report(errors.receive(sent), { extension: bounds.name }),
  ),
};

export type CallName = keyof typeof CALLS;

export function performCall(caller: GuestCaller, name: string, args: unknown[]): unknown {
  if (!Object.hasOwn(CALLS, name)) caller.bounds.refuse(`call "${name}"`, "Upgrade the bot's edgecog, and deploy.");
  if (!caller.bounds.isOwnRun && ["sleep", "waitFor", "lock", "help", "rounds", "stop"].includes(name))
    caller.bounds.refuse("wait in a check, `onLoad` or `onUnload`", "Do it in a handler or a job.");
  return CALLS[name as CallName](caller, name, args);
}
