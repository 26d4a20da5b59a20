/** What the bridge has counted since it started. */
export class Counters {
  forwarded = 0;
  filtered = 0;
  requests = 0;
  failedDeliveries = 0;
  reconnects = 0;
  gaps = 0;
  recovered = 0;
  readonly dropped = { late: 0, journal_full: 0, too_large: 0, malformed: 0 };
  /** The numbers of voice packets from recorded speakers, by what became of them. */
  readonly packets = { kept: 0, late: 0, damaged: 0 };
}

/** The body of `GET /health`. */
export interface Health {
  /** Every shard is connected and the Worker answers. */
  ok: boolean;
  shards: { id: number; of: number; connected: boolean; session?: string; sequence?: number }[];
  /**
   * The privileged intents that the bridge was adding when Discord refused its new session. At least one of them is
   * off. They are named as in the Developer Portal.
   */
  refusedIntents?: string[];
  worker: { reachable: boolean; interestCurrent: boolean };
  journal: { events: number; bytes: number; lagSeconds: number };
  /**
   * The number of channels whose missed messages have yet to be fetched. A channel counts once for each lost session in
   * which it missed some.
   */
  catchingUp: number;
  recordings: number;
  players?: number;
  counters: Counters;
}

/** The body of `GET /metrics`, in Prometheus's text format. */
export function prometheus({ shards, worker, journal, catchingUp, recordings, players = 0, counters }: Health): string {
  const metric = (name: string, help: string, value: number | Record<string, number>): string => {
    const id = `edgecog_bridge_${name}`;
    const samples =
      typeof value === "number"
        ? [`${id} ${value}`]
        : Object.entries(value).map(([reason, count]) => `${id}{reason="${reason}"} ${count}`);
    return [
      `# HELP ${id} ${help}`,
      `# TYPE ${id} ${name.endsWith("_total") ? "counter" : "gauge"}`,
      ...samples,
      "",
    ].join("\n");
  };
  return [
    metric("lag_seconds", "Age of the oldest event in the journal.", journal.lagSeconds),
    metric("journal_depth", "Events that no scope has acknowledged.", journal.events),
    metric("journal_bytes", "Size of those events.", journal.bytes),
    metric("shards_connected", "Shards with a live session.", shards.filter((shard) => shard.connected).length),
    metric("interest_current", "1 while the control socket is up.", Number(worker.interestCurrent)),
    metric("forwarded_total", "Events that a scope acknowledged.", counters.forwarded),
    metric("filtered_total", "Events that the bot has no use for.", counters.filtered),
    metric("dropped_total", "Wanted events that were given up.", counters.dropped),
    metric("requests_total", "Batches sent to the Worker.", counters.requests),
    metric("failed_deliveries_total", "Deliveries to a scope that have to be repeated.", counters.failedDeliveries),
    metric("reconnects_total", "Gateway connections after each shard's first.", counters.reconnects),
    metric("gaps_total", "Sessions that Discord would not resume.", counters.gaps),
    metric("recovered_total", "Missed messages that were fetched after a gap.", counters.recovered),
    metric("catching_up", "Channels whose missed messages have yet to be fetched.", catchingUp),
    metric("recordings", "Voice channels that are being recorded.", recordings),
    metric("players", "Voice channels that the bot is in to play.", players),
    metric("voice_packets_total", "Packets of recorded speakers.", counters.packets),
  ].join("");
}
