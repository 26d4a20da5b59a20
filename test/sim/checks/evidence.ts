/** What the checks share: the effects that Discord and the storage show, and what excuses a run from having ended. */
export class Evidence {
  #simulation;

  constructor(simulation) {
    this.#simulation = simulation;
  }

  /** The rows that a query gives in all the scopes together. A scope that lacks the table gives none. */
  rows(sql) {
    const scopes = [...this.#simulation.world.cloudflare.objects.values()].filter(
      ({ className }) => className === "Scope",
    );
    return scopes.flatMap(({ name, storage }) => {
      try {
        return storage.peek(sql).map((row) => ({ ...row, scope: name }));
      } catch (error) {
        if (/no such table/.test(error.message)) return [];
        throw error;
      }
    });
  }

  /** For each key, the things that carry it: messages, threads, marks and rows. Each must be there once. */
  made() {
    const { messages, channels, bot } = this.#simulation.discord.world;
    const isSaid = ({ author, type }) => author.id === bot.id && [0, 19, 20].includes(type);
    const things = [
      ...[...channels.keys()]
        .flatMap((id) => messages.in(id).filter(isSaid))
        .map((message) => ({ key: message.content.split(" ")[0], message })),
      ...[...channels.values()].map(({ name = "" }) => ({ key: name })),
      ...this.rows("SELECT key FROM effects"),
      ...this.rows("SELECT id AS key, value FROM edgecog_values WHERE store = 'bot:marks'").flatMap((mark) =>
        Array(Number(mark.value)).fill(mark),
      ),
    ];
    return Map.groupBy(
      things.filter(({ key }) => key.includes("/")),
      ({ key }) => key,
    );
  }

  logs(...events) {
    return this.#simulation.logs.filter(({ event }) => events.includes(event));
  }

  /** Whether a fault of one of these kinds, or of any kind, may have been felt at some time in this period. */
  wasDisturbed(from, until, ...kinds) {
    return this.#simulation.faults.disturbances.some(
      (one) => one.from <= until && one.until >= from && (kinds.length === 0 || kinds.includes(one.kind)),
    );
  }

  /**
   * Whether the bridge has logged that it lost the events of this moment. That excuses no message that `isInHistory` of a
   * guild's channel, because the bridge must fetch those.
   */
  isLostInGap(at, { isInHistory }) {
    if (isInHistory) return false;
    const endOf = (gap) => this.logs("ready").find((ready) => ready.at > gap.at)?.at ?? Number.POSITIVE_INFINITY;
    // An event that was on its way when the socket broke is older than the last one that the bridge heard.
    return this.logs("gap").some((gap) => at >= Date.parse(gap.from) - 1000 && at <= endOf(gap));
  }

  /** The log line that says that the run was given up, if there is one. */
  givenUp({ tag }) {
    const { tags } = this.#simulation.witness;
    return this.logs("run-changed", "run-stopped", "run-set-aside").find(
      ({ scope, run }) => tags.get(`${scope} ${run}`) === tag,
    );
  }

  /** Whether a job that the run has started was given up, so that a call of it must throw. */
  hasGivenUpJobOf(caller) {
    return [...this.#simulation.witness.runs.values()].some((run) => run.cause.parent === caller && this.givenUp(run));
  }

  isComplete(run) {
    return run.ending !== undefined && !run.ending.error && !this.givenUp(run);
  }

  /** Whether the run must still begin or end. The docs say which runs may be lost, and each loss needs its log line. */
  isOwed(run) {
    const { cause, ending, beganAt, expectedAt } = run;
    if (ending || this.givenUp(run)) return false;
    if (cause.by === "interaction") return cause.attempt.isAcknowledged;
    if (beganAt) return true;
    if (cause.by === "loop") return !cause.after || this.isComplete(this.#simulation.witness.runs.get(cause.after));
    if (cause.by !== "run") return !this.isLostInGap(expectedAt, cause);
    const start = cause.parent.notes.effects.get(cause.key);
    return this.isComplete(cause.parent) && start !== undefined && !start.isCancelled;
  }
}
