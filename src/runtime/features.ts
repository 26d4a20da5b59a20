import { AlarmChecks } from "./bot-scope/alarm-checks.ts";
import { ControlSockets } from "./bot-scope/control-sockets.ts";
import { Directory } from "./bot-scope/directory.ts";
import { Interests } from "./bot-scope/interests.ts";
import { Leases } from "./bot-scope/leases.ts";
import { LifecycleRuns } from "./bot-scope/lifecycle-runs.ts";
import { NewVersions } from "./bot-scope/new-versions.ts";
import { RateLimit } from "./bot-scope/rate-limit.ts";
import { Registration } from "./bot-scope/registration.ts";
import { Reporting } from "./bot-scope/report.ts";
import { VoiceQuestions } from "./bot-scope/voice-questions.ts";
import { Commands } from "./features/commands.ts";
import { Concurrency } from "./features/concurrency.ts";
import { Extensions } from "./features/extensions.ts";
import { Interactions } from "./features/interactions/interactions.ts";
import { JobCalls } from "./features/jobs/calls.ts";
import { Jobs } from "./features/jobs/jobs.ts";
import { ListenerCooldowns } from "./features/listeners/cooldowns.ts";
import { Listeners } from "./features/listeners/listeners.ts";
import { Watches } from "./features/listeners/watches.ts";
import { Locks } from "./features/locks/locks.ts";
import { Loops } from "./features/loops/loops.ts";
import { NoVoice } from "./features/no-voice.ts";
import { Backlog } from "./features/operating/backlog.ts";
import { Backups } from "./features/operating/backups.ts";
import { Erasing } from "./features/operating/erasing.ts";
import { Failures } from "./features/operating/failures.ts";
import { Forecasts } from "./features/operating/forecasts.ts";
import { RunRepairs } from "./features/operating/run-repairs.ts";
import { RouteServing } from "./features/routes.ts";
import { Sql } from "./features/sql.ts";
import { Stores } from "./features/stores.ts";
import { Streams } from "./features/streams/streams.ts";
import { Waiting } from "./features/waits/waits.ts";

/**
 * The features that every scope has, in the order in which it calls them. Features that a bot's own imports bring come
 * before these.
 */
export const FEATURES = [
  Stores,
  Sql,
  Locks,
  Concurrency,
  Extensions,
  Jobs,
  JobCalls,
  Loops,
  Watches,
  ListenerCooldowns,
  // Before commands, because a listener can stop one.
  Listeners,
  // Before waits, because a message that calls a command is not an answer.
  Commands,
  Waiting,
  Interactions,
  Streams,
  NoVoice,
  RouteServing,
  Backups,
  Erasing,
  RunRepairs,
  Forecasts,
  Failures,
  Backlog,
  Directory,
  Reporting,
  LifecycleRuns,
  Registration,
  ControlSockets,
  VoiceQuestions,
  NewVersions,
  Interests,
  Leases,
  AlarmChecks,
  RateLimit,
] as const;
