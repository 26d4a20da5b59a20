// What must never happen, whatever fails. Each check yields its violations as [kind, tag or key, sentence].
import { stepsIn } from "../work/program.ts";

/** The errors that the bot may log when something around it has failed. Any other error is a violation. */
const OF_FAULTS = [
  ...["delivery-failed", "request-failed", "run-stalled", "interest-stalled", "choices-unavailable", "defer-failed"],
  ...["registration-failed", "notice-failed", "update-failed", "roles-unavailable", "scope-unlisted"],
];

const RESTARTS = ["crash", "deploy", "risky deploy"];

/** Discord cannot say whether a thread was made by a request that was cut off. */
const isCutOff = (error) => error?.message.includes("cut off during this call");

export function* checkSafety(simulation, evidence) {
  yield* checkRuns(simulation, evidence);
  yield* checkEffects(simulation, evidence);
  yield* checkCounts(simulation, evidence);
  yield* checkOrder(simulation, evidence);
  yield* checkAnswers(simulation, evidence);
  yield* checkLog(simulation, evidence);
}

const isLostJob = (error) => error?.message?.startsWith("The job that this handler called was");

/** Each run that was asked for begins, and no other does. One that fails has a cause and a log line. */
function* checkRuns({ witness }, evidence) {
  for (const run of witness.runs.values()) {
    const { tag, cause, beganAt, ending, endedAt } = run;
    if (!beganAt && evidence.isOwed(run))
      yield ["lost", tag, "The handler never ran, and nothing in the log says why."];
    const start = cause.parent && evidence.isComplete(cause.parent) && cause.parent.notes.effects.get(cause.key);
    if (beganAt && start?.isCancelled) yield ["doubled", tag, "The job ran although it was cancelled."];
    if (beganAt < start?.dueAt) yield ["early", tag, `The job ran ${start.dueAt - beganAt} ms early.`];
    // The last pass of a run that a deploy has stopped was a rehearsal, in which no sleep takes any time.
    for (const [key, { ms, beganAt: from, wokeAt }] of evidence.givenUp(run) ? [] : run.pauses)
      if (wokeAt < from + ms) yield ["early", key, `A sleep of ${ms} ms ended after ${wokeAt - from} ms.`];
    if (!ending?.error) continue;
    const isOutage = /^(?:HTTPError|NetworkError)$/.test(ending.error.name);
    const causes = isCutOff(ending.error) ? RESTARTS : ["discord"];
    const hasLostJob = isLostJob(ending.error) && evidence.hasGivenUpJobOf(run);
    if (!hasLostJob && (!isOutage || !evidence.wasDisturbed(beganAt, endedAt, ...causes)))
      yield ["error", tag, `The handler failed with ${ending.error}`];
    if (!evidence.logs("handler-failed").some(({ at }) => at >= beganAt))
      yield ["silent", tag, "The handler failed, and that was not logged."];
  }
}

/** Each effect of a run that ended is there once, as its last pass saw it. A run that was cut short doubles none. */
function* checkEffects({ witness, discord: { world }, program, shown }, evidence) {
  const made = evidence.made();
  const stepIds = new Set(program.handlers.flatMap(({ body }) => stepsIn(body).map(({ id }) => id)));
  for (const [key, things] of made) {
    const [tag, path] = key.split("/");
    const run = witness.runs.get(tag);
    const isInCode = stepIds.has(Number.parseInt(path, 10));
    if (things.length > 1) yield ["doubled", key, `The step took effect ${things.length} times.`];
    if (evidence.isComplete(run) && !run.notes.effects.has(key) && isInCode)
      yield ["diverged", key, "An earlier pass took this step, and the last pass did not."];
  }
  const isCleared = ({ content }) => content === "…";
  const isAllDone = [...witness.runs.values()].every((run) => !run.beganAt || evidence.isComplete(run));
  if (isAllDone && [...world.channels.keys()].some((id) => world.messages.in(id).some(isCleared)))
    yield ["doubled", "stream", "A message of a stream's earlier try is left over."];
  const isThere = {
    reaction: ({ channelId, messageId }) =>
      world.app.hasReacted(world.bot, world.messages.get(channelId, messageId), "✅"),
    role: ({ guildId, userId, role }) => world.guilds.get(guildId).member(userId).roles.includes(role),
    count: () => true,
    start: () => true,
  };
  for (const { notes } of [...witness.runs.values()].filter((run) => evidence.isComplete(run))) {
    const messageOf = (key) => made.get(key)?.[0].message;
    for (const [key, effect] of notes.effects) {
      const { content } = messageOf(key) ?? {};
      if (!(isThere[effect.is]?.(effect) ?? made.has(key))) yield ["lost", key, `The run's ${effect.is} is not there.`];
      else if (content && effect.is === "message" && !content.includes(`[${effect.seen}]`))
        yield ["diverged", key, `The last pass saw [${effect.seen}], and Discord shows "${content}".`];
    }
    for (const keys of notes.branches.values()) {
      const places = keys.flatMap((key) => shown.get(messageOf(key)?.id) ?? []);
      if (places.some((place, index) => place < places[index - 1]))
        yield ["misordered", keys[0], `The messages ${keys} are out of order.`];
    }
  }
}

/** Each stored count is the number of the updates that were made to it, and no two updates saw the same value. */
function* checkCounts({ witness }, evidence) {
  const counterOf = ({ store, id, scope }) => `${store.split(":")[1]} ${id || scope.split(":")[1]}`;
  const stored = new Map(evidence.rows("SELECT * FROM edgecog_values").map((row) => [counterOf(row), row.value]));
  const updates = [...witness.runs.values()].flatMap((run) => {
    const isSure = evidence.isComplete(run);
    const effects = [...(isSure ? run.notes.effects : run.attempted)];
    return effects.flatMap(([key, effect]) => (effect.is === "count" ? { ...effect, key, isSure } : []));
  });
  for (const [counter, all] of Map.groupBy(updates, (update) => update.counter)) {
    const sure = all.filter(({ isSure }) => isSure);
    const value = Number(stored.get(counter) ?? 0);
    const twins = [...Map.groupBy(sure, (update) => update.value).values()].find(({ length }) => length > 1);
    if (value < sure.length || value > all.length)
      yield ["miscounted", counter, `The count is ${value} after ${sure.length} to ${all.length} updates.`];
    if (twins)
      yield ["miscounted", twins[0].key, `${twins.map(({ key }) => key)} all made "${counter}" ${twins[0].value}.`];
  }
}

/** The listeners of events about one thing begin in gateway order, unless the log says that a turn was passed. */
function* checkOrder({ witness }, evidence) {
  if (evidence.logs("turn-passed").length > 0) return;
  const ordered = [...witness.runs.values()].filter((run) => run.cause.subject && evidence.isComplete(run));
  for (const runs of Map.groupBy(ordered, ({ cause }) => cause.subject).values()) {
    const early = runs.find(({ notes }, index) => notes.turnNumber < runs[index - 1]?.notes.turnNumber);
    if (early)
      yield ["misordered", early.tag, "The listener ran before that of an earlier event about the same thing."];
  }
}

/** A wait is given each answer once, and only answers that somebody gave. */
function* checkAnswers({ witness, people }, evidence) {
  for (const { notes } of [...witness.runs.values()].filter((run) => evidence.isComplete(run))) {
    for (const [key, all] of notes.answers) {
      const [heard, given] = [all.filter(Boolean), people.answers.get(key) ?? []];
      if (new Set(heard).size < heard.length) yield ["doubled", key, `The waits were given ${heard}.`];
      if (heard.some((id) => !given.some((answer) => answer.id === id || id === "any")))
        yield ["diverged", key, `The waits were given ${heard}, and people gave ${given.map(({ id }) => id)}.`];
    }
  }
}

/** The log has only errors that a fault explains. */
function* checkLog({ logs, witness, faults }, evidence) {
  const happened = (...kinds) => faults.disturbances.some(({ kind }) => kinds.includes(kind));
  const isExplained = ({ event, at, error, scope, run }) => {
    if (event === "run-changed") return happened("risky deploy");
    if (isLostJob(error)) return [...witness.runs.values()].some((caller) => evidence.hasGivenUpJobOf(caller));
    if (isCutOff(error)) return happened(...RESTARTS);
    // An interaction that a fault has delayed can begin just after Discord's three seconds, and then takes no answer.
    if (error?.name === "InteractionExpiredError") return evidence.wasDisturbed(at, at);
    // A branch of a `Promise.all` that fails leaves the other one's sleep open.
    if (event === "left-behind") return witness.runs.get(witness.tags.get(`${scope} ${run}`))?.hasThrown;
    // A handler can throw an error of `ctx.each` long after the fault. `checkRuns` judges the cause of what a run throws.
    const hasJustThrown = ({ ending, endedAt }) =>
      ending?.error?.message === error?.message && at - endedAt < 1000 && at >= endedAt;
    if (event === "handler-failed")
      return [...witness.runs.values()].some(hasJustThrown) || evidence.wasDisturbed(at, at, "discord");
    return OF_FAULTS.includes(event) && evidence.wasDisturbed(at, at);
  };
  for (const { event, error } of logs) {
    const isFalse = event === "work-repeated" || (event === "write-changed" && !happened("deploy", "risky deploy"));
    if (isFalse) yield ["error", event, `The log has ${event} without cause: ${error.message}`];
  }
  for (const line of logs.filter(({ level }) => level === "error")) {
    const tag = witness.tags.get(`${line.scope} ${line.run}`) ?? line.event;
    if (!isExplained(line)) yield ["error", tag, `The log has ${line.event}: ${line.error?.message ?? line.message}`];
  }
}
