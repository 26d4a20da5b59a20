// What must happen, and how soon. Each check yields its violations as [kind, tag or key, sentence].

/** A due sleep, job or wait goes on within this time, whatever else is queued. */
const PROMPT_MS = 2000;

/** The rows that a scope must not have once every run has ended. */
const LEFT_OVER = {
  run: "SELECT id AS what FROM edgecog_runs WHERE state != 'aside'",
  wait: "SELECT run AS what FROM edgecog_waits",
  answer: "SELECT run AS what FROM edgecog_answers",
  lock: "SELECT run AS what FROM edgecog_locks",
  job: "SELECT name AS what FROM edgecog_jobs",
};

export function leftOver(evidence) {
  return Object.entries(LEFT_OVER).flatMap(([kind, sql]) => evidence.rows(sql).map((row) => ({ ...row, kind })));
}

export function* checkLiveness(simulation, evidence) {
  const { witness, faults } = simulation;
  /** Yields a violation if something that was due at `dueAt` went on too long after that, or after a fault's recovery. */
  function* checkDelay(key, what, dueAt, wentOnAt) {
    const recoveries = faults.disturbances.filter(({ from }) => from <= wentOnAt).map(({ until }) => until);
    const delay = wentOnAt - Math.max(dueAt, ...recoveries);
    if (delay > PROMPT_MS) yield ["late", key, `${what} went on ${(delay / 1000).toFixed(1)} s late.`];
  }

  for (const run of witness.runs.values()) {
    const { tag, cause, beganAt, expectedAt } = run;
    if (beganAt && evidence.isOwed(run)) yield ["stuck", tag, "The run never ended, and nothing in the log says why."];
    if (cause.attempt?.isAcknowledged === false && !evidence.wasDisturbed(expectedAt, expectedAt + 3000))
      yield ["late", tag, "The interaction was not acknowledged within three seconds."];
    yield* checkDelay(tag, "A job", cause.parent?.notes.effects.get(cause.key)?.dueAt, beganAt);
    // A sleep that was cut off before it was saved begins again, so the first pass does not show when it is due.
    for (const [key, { beganAt: from, ms, wokeAt }] of run.pauses)
      if (!evidence.wasDisturbed(from, from + 3000)) yield* checkDelay(key, "A sleep", from + ms, wokeAt);
    if (evidence.isComplete(run)) yield* checkAnswers(simulation, evidence, run, checkDelay);
  }
  for (const { kind, scope, what } of leftOver(evidence))
    yield ["stuck", witness.tags.get(`${scope} ${what}`) ?? scope, `${scope} still has a ${kind} of "${what}".`];
}

/** Each answer that a person gives is heard, and promptly. */
function* checkAnswers({ people }, evidence, { notes, pauses }, checkDelay) {
  for (const [key, heard] of notes.answers) {
    for (const answer of people.answers.get(key) ?? []) {
      const { id, at, isAcknowledged, isRefused } = answer;
      const isTaken = isAcknowledged && !isRefused;
      const index = heard.findIndex((one) => one === id || (one === "any" && isTaken));
      const pause = pauses.get(`${key}#${index}`);
      // The handler stops listening once it has all the answers that it wants.
      const wasWanted = heard.includes(undefined) || !isTaken;
      if (pause)
        yield* checkDelay(key, "An answered wait", Math.max(at, pause.beganAt), pause.heardAt.get(heard[index]));
      else if (isTaken ? wasWanted && !evidence.isLostInGap(at, answer) : !evidence.wasDisturbed(at, at + 3000))
        yield ["unheard", key, `The answer ${id} was ${isTaken ? "never heard" : "turned away"}.`];
    }
  }
}
