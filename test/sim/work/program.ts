// A program is a bot as data: a list of handlers, each with a tree of the steps in steps.ts.
import { isDeepStrictEqual } from "node:util";
import { STEPS } from "./steps.ts";

const GUILD = { guild: true, lobby: "LOBBIES[ctx.guild.id]" };
const CALM = { isCalm: true, maySleep: true, mayAsk: true, mayNest: true, mayLock: true, mayCall: true };
const STARTS_OTHERS = { job: "later", event: "told" };
const ANSWERING = { channel: true, user: true, isAnswering: true };
/** A listener can meet hundreds of events at once, so its body is short, as those of real bots are. */
const CROWDED = { ...GUILD, maySleep: true, mayLock: true, isBrief: true, most: 3 };

/** Draws the handlers of one bot. With `isCalm`, no handler waits in a loop for the answers of several people. */
export function generateProgram(random, stage, { isCalm, generation: newest = Number.POSITIVE_INFINITY }) {
  let ids = 0;
  const bodyFor = (place, depth = 0) =>
    Array.from({ length: random.between(1, depth > 0 ? 2 : (place.most ?? 6)) }, () => {
      const here = { ...place, mayNest: place.mayNest && depth < 2 };
      const fits = ([is, { needs = [], generation = 1 }]) =>
        generation <= newest && needs.every((need) => here[need]) && !(isCalm && is === "quiz");
      const choices = Object.entries(STEPS).filter(fits);
      const is = random.weighted(Object.fromEntries(choices.map(([name, { weight }]) => [name, weight])));
      const body = (changes) => bodyFor({ ...here, ...changes }, depth + 1);
      return { is, id: ++ids, ...STEPS[is].make?.({ random, stage, place: here, body }) };
    });
  const handler = (kind, name, place, more) => ({ kind, name, place, body: bodyFor(place), ...more });
  const listener = (name, event, place) => {
    const bucket = random.pick([undefined, undefined, "guild", "user"]);
    const made = handler("listener", name, { ...CROWDED, ...place }, { event, bucket });
    if (random.chance(0.3)) made.body.push({ is: "say", id: ++ids, words: "Welcome" });
    return made;
  };

  const inGuild = { ...GUILD, ...CALM, ...STARTS_OTHERS };
  const anywhere = { ...CALM, lobby: "FIRST_LOBBY" };
  const alone = handler("command", "alone", { ...inGuild, ...ANSWERING, isBrief: true, mayAsk: false, most: 2 });
  const handlers = [
    ...["c0", "c1", "c2"].map((name) => handler("command", name, { ...inGuild, ...ANSWERING })),
    { ...alone, isAlone: true, body: [{ is: "alone", id: ++ids, bodies: [alone.body] }] },
    handler("command", "private", { ...anywhere, ...ANSWERING }, { isInDm: true }),
    handler("click", "press", { ...inGuild, ...ANSWERING }),
    listener("said", "MESSAGE_CREATE", { channel: true, message: true }),
    listener("edited", "MESSAGE_UPDATE", { channel: true, message: true }),
    listener("starred", "MESSAGE_REACTION_ADD", { channel: true, job: "later" }),
    listener("joined", "GUILD_MEMBER_ADD", { member: true }),
    ...(random.chance(0.3) ? [listener("counted", "GUILD_MEMBER_ADD", { member: true, most: 1 })] : []),
    listener("renamed", "GUILD_MEMBER_UPDATE", {}),
    handler("job", "later", { ...GUILD, ...CALM, mayAsk: false, most: 3 }),
    handler("event", "told", { ...GUILD, ...CALM, mayAsk: false, most: 3 }),
    handler("loop", "everywhere", { ...anywhere, mayAsk: false, most: 3 }, { every: random.pick([7000, 60_000]) }),
    handler("loop", "here", { ...inGuild, mayAsk: false, most: 3 }, { every: 11_000, per: "guild" }),
  ];
  if (newest >= 4)
    handlers.push(
      handler("job", "called", { ...anywhere, mayAsk: false, mayLock: false, mayCall: false, isBrief: true, most: 3 }),
    );
  return { handlers, ids };
}

/** Every step of a body, with those inside other steps. */
export function stepsIn(body) {
  return body.flatMap((step) => [step, ...(step.bodies ?? []).flatMap(stepsIn)]);
}

/** The edits of a deploy. docs/durability.md says that a sleeping run goes on after each, unless it `mayStop` it. */
const EDITS = {
  reword: ({ body }) => {
    for (const step of stepsIn(body)) if (step.words) step.words += "!";
  },
  "add a read": ({ body }, random, id) => body.splice(random.between(0, body.length), 0, { is: "read", id }),
  "lengthen sleeps": ({ body }) => {
    for (const step of stepsIn(body)) if (step.is === "sleep") step.ms += 100;
  },
  "add a write": ({ body }, random, id) => body.splice(random.between(0, body.length), 0, { is: "mark", id }),
  "remove a write": (handler) => {
    const removed = handler.body.find(({ is }) => is === "mark");
    handler.body = handler.body.filter((step) => step !== removed);
  },
};

/** Returns a copy of the program with one kind of edit made to each handler. */
export function editProgram(program, random) {
  const edit = random.pick(Object.keys(EDITS));
  const edited = structuredClone(program);
  for (const handler of edited.handlers) EDITS[edit](handler, random, ++edited.ids);
  // A ctx.each is known by its code, so one whose code has changed cannot be told from another in its handler.
  const eachesIn = ({ body }) => stepsIn(body).filter(({ is }) => is === "each");
  const repeatsEach = ({ body }) =>
    stepsIn(body).some(({ is, bodies }) => is === "repeat" && eachesIn({ body: bodies[0] }).length > 0);
  const hasChangedEach = (handler, index) =>
    (eachesIn(handler).length > 1 || repeatsEach(handler)) &&
    !isDeepStrictEqual(eachesIn(handler), eachesIn(program.handlers[index]));
  return { program: edited, edit, mayStop: edit.endsWith("a write") || edited.handlers.some(hasChangedEach) };
}
